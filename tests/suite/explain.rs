//! Derivations of textbook programs, and of programs that set traps.

use serde_json::Value;

use crate::support::{Folder, prex};

const PROGRAMS: &str = r#"
field 5
struct Point { x: Num, y: Num }
fn drift(x, q) { up <- sample bernoulli(q); return if up { x + 1 } else { x - 1 } }
fn guarded(x) { assert x != 0, "zero"; return 1 / x }
fn die(n) { sample uniform(1..=n) }
fn dice(n) { fold total = 0 for _ in 0..n { face <- die(6); return total + face } }
fn packets(n, q) { for _ in 0..n { arrives <- sample bernoulli(q); assert arrives } }
fn steps(n) { if n == 0 { return 0 } else { k <- die(n); rest <- steps(n - k); return rest + 1 } }
fn count(first) { loop (done, n) = (false, first) while !done { heads <- sample bernoulli(1/2); return (heads, n + 1) } }
fn duel(a, b) {
  loop (turn, over) = (true, false) while !over {
    hit <- sample bernoulli(if turn { a } else { b });
    return (if hit { turn } else { !turn }, hit)
  }
}
fn doubling() { loop (done, n) = (false, 1) while !done { heads <- sample bernoulli(1/3); return (heads, 2 * n) } }
fn fair(q) {
  loop (a, b) = (true, true) while a == b { a <- sample bernoulli(q); b <- sample bernoulli(q); return (a, b) }
}
fn birthdays() { fold seen = [] for _ in 0..23 { day <- die(365); assert !contains(seen, day); return seen ++ [day] } }
fn line(c) { x <- sample uniform_field(); return 3 * x + c == 7 }
query escape = 1 - wp_error(packets(2, 1/2))
"#;

fn page(source: &str, arguments: &[&str]) -> Value {
    prex(source, &[&["explain", "main.prex", "--json"], arguments].concat()).json(0)
}

fn steps(page: &Value, key: &str) -> Vec<String> {
    page["steps"].as_array().unwrap().iter().map(|step| step[key].as_str().unwrap().into()).collect()
}

/// The result, once `prex eval` has confirmed that each line is `value` at `point`.
fn confirmed(folder: &Folder, expression: &str, point: &str, value: &str) -> String {
    let page = folder.prex(&["explain", "main.prex", expression, "--json"]).json(0);
    for line in steps(&page, "expr") {
        assert_eq!(folder.prex(&["eval", "main.prex", &format!("({line}){point}")]).expect(0), value, "{line}");
    }
    page["result"].as_str().unwrap().into()
}

#[test]
fn results_are_tidy_formulas() {
    for (expression, formula) in [
        ("|x, q| wp_success(drift(x, q), |y, _| y)", "|x, q| x + 2*q - 1"),
        ("|x| prob(drift(x, 1/4), |y| y > 0)", "|x| 1/4 * ind(x > -1) + 3/4 * ind(x > 1)"),
        ("|x| wp_error(guarded(x))", "|x| ind(x == 0)"),
        ("|x| wp_success(guarded(x), |y, _| y)", "|x| if x != 0 { 1/x } else { 0 }"),
        ("|n| expect(die(n), |face| face)", "|n| n/2 + 1/2"),
        ("|n| expect(dice(n), |total| total)", "|n| 7/2 * ind(n > 0) * n"),
        ("|q| wp_error(packets(1000, q))", "|q| 1 - q^1000"),
        ("|a, b| prob(duel(a, b), |(turn, _)| turn)", "|a, b| if a*b == a + b { a } else { a / (a + b - a*b) }"),
        ("|c| prob(line(c), |hit| hit)", "|c: Field| 1/5"),
        ("|s| wp(modify(|t| 2 * t), |o| unwrap_or(o, ((), 0)).1, s)", "|s| 2*s"),
        ("|q| prob(fair(q), |(first, _)| first)", "|q| 1/2 * ind(q != 0) - 1/2 * ind(q == 1)"),
        ("|n| expect(count(n), |(_, total)| total)", "|n| n + 2"),
        ("expect(count(0), |(_, total)| total^2)", "6"),
        ("|x| prob(die(2), |y| Point { x, y } == Point { y: 1, x: 3 })", "|x| 1/2 * ind(x == 3)"),
        (
            "|q| expected_cost(loop done = false while !done { tick(1); sample bernoulli(q) })",
            "|q| if q == 0 { infinity() } else { 1/q }",
        ),
        (
            "|a: Field, b| wp_error({ x <- sample uniform_field(); assert a * x + b != 0 })",
            "|a: Field, b: Field| ind(b == 0) * ind(a == 0) + 1/5 * ind(a != 0)",
        ),
        (
            "|k| wp_error(loop x = 0 while x < 2 { up <- sample bernoulli(1/2); assert x != k; return x + ind(up) })",
            "|k| ind(k == 0) + ind(k == 1)",
        ),
        ("|q| prob(loop x = 2 while 0 < x && x < 4 { drift(x, q) }, |x| x == 4)", "|q| q^2 / (2*q^2 - 2*q + 1)"),
        ("escape", "1/4"),
        ("expect(steps(2), |n| n)", "3/2"),
    ] {
        assert_eq!(page(PROGRAMS, &[expression])["result"], formula, "{expression}");
    }
}

#[test]
fn each_step_names_its_rule() {
    let program = "{ s <- get(); assert s > 0; put(1); modify(|t| t + s); c <- sample bernoulli(1/2); \
                   if c { fail \"no\" } else { return s } }";
    let mut rules = steps(&page("", &[&format!("|s| wp(({program}), |o| unwrap_or(o, (0, 7)).1, s)")]), "rule");
    rules.retain(|rule| rule.starts_with("wp_"));
    let expected = "wp_bind wp_if wp_throw wp_return wp_sample wp_modify wp_put wp_assert wp_get";
    assert_eq!(rules.join(" "), expected);
}

#[test]
fn what_has_no_closed_form_stays_a_wp_and_says_so() {
    let open = page(PROGRAMS, &["|n| expect(steps(n), |k| k)"]);
    assert!(open["result"].as_str().unwrap().contains("wp_success(steps("), "{open:#}");
    assert_eq!(open["closed_form"], false);
    assert!(open["notes"].to_string().contains("no closed form"), "{open:#}");

    let closed = page(PROGRAMS, &["expect(steps(6), |k| k)", "--depth", "2"]);
    assert_eq!((steps(&closed, "rule").pop().unwrap().as_str(), &closed["result"]), ("evaluation", &"49/20".into()));
    assert_eq!(page(PROGRAMS, &["expect(steps(2), |k| k)", "--depth", "4"])["closed_form"], true);

    // The iterates settle, but gains and losses are both infinite.
    let swings = "loop (done, n) = (false, 1) while !done { h <- sample bernoulli(1/2); s <- sample uniform([-3, 5]); return (h, s * n) }";
    assert_eq!(page("", &[&format!("|x| expect({swings}, |(_, n)| x * n)")])["closed_form"], false);

    // The iterates obey a recurrence, but grow without bound.
    assert_eq!(page(PROGRAMS, &["|x| expect(doubling(), |(_, n)| x * n)"])["closed_form"], false);

    let endless = page(PROGRAMS, &["expect(count(0), |(_, n)| 1 / n)", "--max-states", "100"]);
    assert!(endless["notes"][0].as_str().unwrap().contains("the engine no value"), "{endless:#}");
    assert!(endless["definitions"].to_string().contains("Φ^3(0)(done, n) ="), "{endless:#}");
}

#[test]
fn an_expectation_that_does_not_exist_gets_no_value() {
    let coin = "more <- sample bernoulli(1/2); y <- sample uniform([-1, 1])";
    for (next, worth) in
        [("(4 * x, y, more)", "x * y"), ("(4 * x + y - 3, y, more)", "x"), ("(4 * x * y, y, more)", "x")]
    {
        let game = format!("loop (x, y, more) = (1, 1, true) while more {{ {coin}; return {next} }}");
        let page = page("", &[&format!("|k| expect({game}, |(x, y, _)| k * {worth})")]);
        assert_eq!(page["closed_form"], false, "{page:#}");
    }
    // The steps are bounded, but their expected number is infinite.
    let walk = "loop (x, y, n) = (1, 1, 0) while x > 0 { \
                s <- sample uniform([-1, 1]); y <- sample uniform([-1, 1]); return (x + s, y, n + 1) }";
    assert_eq!(page("", &[&format!("|k| expect({walk}, |(_, y, n)| k * y * n)")])["closed_form"], false);
}

#[test]
fn different_names_look_different_in_latex() {
    let expression = "|_1, _2, x1, x₁, y1| wp_error(assert _1 + x1 > _2 + x₁ + y1)";
    let latex = prex("", &["explain", "main.prex", expression, "--latex"]).expect(0).to_string();
    for name in [r"\textit{\_1}", r"\textit{\_2}", r"\textit{x1}", r"\textit{x\textsubscript{1}}", "{y_{1}}"] {
        assert!(latex.contains(name), "{name} is not in {latex}");
    }
}

#[test]
fn steps_bound_the_search_for_a_lasting_mistake() {
    let notes = |length: &str| {
        let expression = format!("|x| expect(return count(0..{length}, |i| i > x), |n| [n][1])");
        page("", &[&expression])["notes"].to_string()
    };
    assert!(notes("10^4").contains("no value anywhere"));
    assert!(!notes("10^6").contains("no value anywhere"));
}

#[test]
fn at_shows_the_value_of_every_line() {
    let expression = "|x, q| wp_success(drift(x, q), |y, _| y * y)";
    for point in [&["--at", "x=2", "--at", "q=1/4"][..], &["--at", "q=1/4,x=min(2, 3)"], &["--at", "2,1/4"]] {
        let values = steps(&page(PROGRAMS, &[&[expression], point].concat()), "value");
        assert!(values.len() > 4 && values.iter().all(|value| value == "3"), "{values:?}");
    }
    let at = |point| prex(PROGRAMS, &["explain", "main.prex", expression, "--at", point]);
    at("x=2").expect_error(2, "`q` has no value");
    at("y=2").expect_error(2, "no parameter `y`");
    at("x=0,q=2").expect_error(2, "probability");
}

#[test]
fn names_keep_their_meaning() {
    let main = "use secret\nuse other as far\nparam n = 5\nfn ind(b) { 9 }\nenum Own { Some, None }\n\
                fn add(x) { y <- sample uniform([n, 1]); assert y > x; return x + y }\n\
                fn run(y) { n <- add(y); sum <- far::scaled(n); hidden(sum + y) }";
    let folder = Folder::with(&[
        ("main.prex", main),
        ("secret.prex", "private fn coin() { sample uniform(0..4) }\nfn hidden(x) { c <- coin(); return x + c }"),
        ("other.prex", "fn scaled(x) { return 2 * x }"),
    ]);
    let result = confirmed(&folder, "|y| wp(run(y), |o| unwrap_or(o, (-1, ())).0)", "(2)", "33/4");
    assert!(result.contains("prelude::ind(") && !result.contains("wp"), "{result}");
}

#[test]
fn a_literal_stays_in_the_field() {
    let folder = Folder::with(&[("main.prex", "field 5\nfn same(a: Field, f) { return f(a) == f(7) }")]);
    confirmed(&folder, "|f| prob(same(2, f), |b| b && f(1) > 0)", "(|x| to_nat(x))", "1");
    confirmed(
        &folder,
        "prob(sample bernoulli(1/2), |_| { let none: List<Field> = []; let total = sum(none); total == 5 })",
        "",
        "1",
    );
}

#[test]
fn what_is_known_of_a_variable_ends_where_its_name_is_taken() {
    let expression = "|x, n| wp_success(skip(), |_, _| if x > 0 { sum([ind(x > 0) for x in 0..n]) } else { 0 })";
    confirmed(&Folder::with(&[("main.prex", "")]), expression, "(1, 3)", "2");
}

#[test]
fn a_mistake_is_reported_even_where_the_rules_pass_over_it() {
    let explain = |expression| prex(PROGRAMS, &["explain", "main.prex", expression]);
    explain("wp_error(return 1 / 0)").expect_error(2, "zero");
    explain("1 + 2").expect_error(2, "no wp to calculate");
    explain("die(6)").expect_error(2, "this is a program");
    let notes = |expression| page(PROGRAMS, &[expression])["notes"].to_string();
    assert!(notes("|x| expect(sample bernoulli(3/2), |c| x * ind(c))").contains("no value anywhere"));
    assert_eq!(notes("|n, q| wp_error(packets(n, q))"), "[]");
}

#[test]
fn what_is_too_long_is_left_to_the_engine() {
    let long = format!("query long = wp_error({{ {} assert x }})", "x <- sample bernoulli(1/2); ".repeat(2000));
    assert_eq!(page(&long, &["long"])["result"], "1/2");
    assert_eq!(
        page(PROGRAMS, &["|q| wp_error(packets(10^6, q))", "--unroll", "1000000"])["result"],
        "|q| 1 - q^1000000"
    );
    let endless = "expected_cost(loop x = 10^9 while x > 0 { tick(1); sample uniform([x, x - 1, x - 2]) })";
    prex("", &["explain", "main.prex", endless, "--timeout", "0.3", "--max-states", "1000000000"])
        .expect_error(3, "error: out of time");
}

#[test]
fn text_of_the_user_stays_text() {
    let expression = r#"wp_error({ assert 1 > 2, "\\input{x} ``` $_^%&#~"; skip() })"#;
    let render = |format| prex("", &["explain", "main.prex", expression, "--format", format]).expect(0).to_string();
    let latex = render("latex");
    assert!(latex.contains(r"\textbackslash{}input\{x\}") && !latex.contains(r"\input"), "{latex}");
    let greek = prex("", &["explain", "main.prex", "|β₁, Ω| wp_error(assert β₁ > Ω)", "--latex"]).expect(0).to_string();
    assert!(greek.contains(r"\Omega") && !greek.contains("U+"), "{greek}");
    assert!(render("markdown").contains("\n````\n"));
}

#[test]
fn the_formats_show_one_derivation() {
    for format in ["latex", "markdown"] {
        let expression = "|a| wp_success({ x <- die(6); duel(a, 1/2) }, |(turn, _), _| ind(turn))";
        let outcome = prex(PROGRAMS, &["explain", "main.prex", expression, "--format", format]);
        insta::assert_snapshot!(format, outcome.expect(0));
    }
}

#[test]
fn the_stark_gets_a_readable_page_of_true_lines() {
    let folder = Folder::with(&[("main.prex", include_str!("../../programs/stark/square_sequence.prex"))]);
    let text = folder.prex(&["explain", "main.prex", "honest_failure"]);
    assert!(text.expect(0).contains("check_query") && text.stdout.lines().count() < 400, "{text}");
    assert_eq!(confirmed(&folder, "honest_failure", "", "0"), "0");
}

#[test]
fn long_programs_are_cut_short() {
    let doubling = "let x = (x, x).0 * x + 1; ".repeat(150);
    let draws = "c <- sample uniform(0..9); assert c * x != 5; ".repeat(100);
    for body in [doubling, draws] {
        let page = page(&format!("fn long(x) {{ {body} return x }}"), &["|x| wp_success(long(x), |y, _| y)"]);
        assert!(page.to_string().len() < 2_000_000);
    }
    assert!(page(PROGRAMS, &["wp_error(birthdays())"]).to_string().len() < 20_000);
}
