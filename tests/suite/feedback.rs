//! What a student is told: where a check is false, and what to write in the place of pGCL.

use crate::support::{Folder, prex};

#[test]
fn a_false_check_over_all_shows_its_point_and_sides() {
    let source = "check all(0..3, |n| all([(1, 2), (2, 2)], |(a, b)| n >= 0 && a + n != b + 2))\ncheck all([1], |x| is_some(None))";
    let outcome = prex(source, &["run", "main.prex"]);
    for text in
        ["at n = 2, (a, b) = (2, 2)", "this part is false: a + n != b + 2", "left  = 4", "right = 4", "at x = 1"]
    {
        assert!(outcome.expect(1).contains(text), "{text}: {outcome}");
    }
    let json = prex(source, &["run", "main.prex", "--json"]).json(1).to_string();
    assert!(json.contains(r#""point":[{"name":"n","value":"2"}"#) && json.contains(r#""left":"4""#), "{json}");
    // A user's own `all` may mean anything.
    assert!(
        !prex("fn all(xs, f) { false }\ncheck all([1], |x| x > 1)", &["run", "main.prex"]).expect(1).contains("at x")
    );
}

#[test]
fn habits_from_pgcl_get_hints() {
    for (expression, hint) in [
        ("expect(sample uniform(1..=6), |x| [x > 3])", "`ind(b)`"),
        ("expect(sample uniform(1..=6), |x| [x > 3] * x)", "`ind(b)`"),
        ("{ x <- { return 1 } [1/2] { return 2 }; return x }", "sample bernoulli(p); if left"),
        ("{ { skip() } [] { skip() } }", "choose [true, false]"),
        ("ert(skip())", "`expected_cost(m)`"),
        ("sample uniform(1, 6)", "`uniform(1..=6)`"),
    ] {
        prex("", &["eval", "main.prex", expression]).expect_error(2, hint);
    }
    let explain = |expression| prex("", &["explain", "main.prex", expression]);
    explain("expect(sample bernoulli(p), |b| x)").expect_error(2, "`|p, x| expect(sample bernoulli(p), |b| x)`");
    explain("|x| expect(sample bernoulli(p), |b| x)").expect_error(2, "`|p, x| expect(");
}

#[test]
fn a_let_that_is_meant_as_an_assignment_gets_a_warning() {
    let warns = |body: &str| {
        let outcome =
            prex(&format!("fn f() {{ let c = 0;\nloop go = true while go {{ {body} }} }}"), &["run", "main.prex"]);
        assert_eq!(outcome.status, 0, "{outcome}");
        outcome.stderr.contains("main.prex:2: nothing reads this `c`")
    };
    assert!(warns("let c = c + 1; sample bernoulli(1/2)"));
    assert!(!warns("let c = c + 1; sample bernoulli(1/c)") && !warns("let d = c + 1; return false"));
}

#[test]
fn a_variable_that_is_lost_at_the_end_of_a_branch_gets_a_warning() {
    let warns = |rest: &str| {
        let outcome = prex(&format!("fn f(b) {{ let x = 0;\n{rest} }}"), &["run", "main.prex"]);
        assert_eq!(outcome.status, 0, "{outcome}");
        outcome.stderr.contains("main.prex:2: this `x` is lost")
    };
    assert!(warns("if b { let x = x + 1; tick(x) }; return x"));
    assert!(warns("match b { true => { (x, _) <- sample uniform([(1, 2)]); tick(x) }, false => skip() }; return x"));
    assert!(warns("for k in 0..3 { let x = x + k; tick(x) }; assert x > 0"));
    assert!(!warns("if b { let x = x + 1; tick(x) }; return 1"));
    assert!(!warns("y <- if b { let x = x + 1; return x } else { return x }; return x + y"));
}

#[test]
fn the_repl_helps_with_names_and_takes_the_options_of_explain() {
    let input = "/// A fair\n/// coin.\nfn coin() { sample bernoulli(1/2) }\n:help coin\n:help ind\n:help loop\n:help cion\n\
                 :explain |x| expect(coin(), |_| abs(x)) --assume 'x < 0' --view chain\n:explain prob(coin(), |b| b) --deep 1\n";
    let outcome = Folder::with(&[]).prex_with_input(&["repl"], input);
    for text in ["A fair coin.", "1 for true and 0 for false.", "loop n = 0 while", "{ assumption }"] {
        assert!(outcome.stdout.contains(text), "{text}: {outcome}");
    }
    assert!(!outcome.stdout.contains("bottom up"), "{outcome}");
    ["did you mean `coin`", "--deep"].into_iter().for_each(|text| outcome.expect_error(2, text));
}

#[test]
fn a_page_keeps_out_of_a_librarys_own_queries() {
    let source = "use invariant\nfn coin() { loop b = true while b { sample bernoulli(1/2) } }";
    let table = "iterates(value_goal(coin(), |_| 1), [true], 2)";
    prex(source, &["explain", "main.prex", table]).expect_error(2, "inner work of a library");
    let beside = prex(source, &["explain", "main.prex", &format!("len({table}) + prob(coin(), |b| !b)")]);
    assert!(!beside.expect(0).contains("loop_parts"), "{beside}");
}

#[test]
fn html_sets_formulas_as_mathematics_and_each_definition_once() {
    let source = "query q = expected_cost(loop b = true while b { tick(1); assert \"</math><img>\" != \"\"; sample bernoulli(1/3) })";
    for arguments in [&["report", "main.prex", "-o", "-"][..], &["explain", "main.prex", "q", "--format", "html"]] {
        let outcome = prex(source, arguments);
        let page = outcome.expect(0);
        assert!(page.contains("<mfrac") && page.contains("class=\"annotation\"") && !page.contains("<img"), "{page}");
        assert_eq!(
            (page.matches("least fixed point").count(), page.matches("<math").count()),
            (1, page.matches("</math>").count())
        );
    }
}

#[test]
fn a_plot_is_logarithmic_only_over_orders_of_magnitude() {
    let plot = |values: &str| {
        let outcome = prex(
            "param n = 1\nquery chance = 1 / 2^n",
            &["sweep", "main.prex", "chance", "--over", values, "--format", "svg"],
        );
        outcome.expect(0).to_owned()
    };
    assert!(!plot("n=1,2,3").contains("log scale") && plot("n=1,5,9").contains("chance (log scale)"));
}
