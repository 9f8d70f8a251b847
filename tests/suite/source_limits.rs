//! Sources that are very deep, very long or explosive. They run in a test's own thread, whose stack is small.

use prex::{ErrorKind, Model, Options};

use crate::support::eval;

#[track_caller]
fn meets_limit(source: &str, flag: &str) {
    let error = Model::from_text(source, &Options::default()).err().unwrap_or_else(|| panic!("accepted: {source:.60}"));
    assert_eq!(error.kind(), ErrorKind::Limit, "{source:.60}");
    assert!(error.to_string().contains(flag) && error.location().is_some(), "{error}");
}

fn numbered(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

/// What stands before and after the innermost part, for each way to nest.
const NESTINGS: [(&str, &str, &str); 20] = [
    ("(", "1", ")"),
    ("(1, ", "1", ")"),
    ("[", "1", "]"),
    ("{", "1", "}"),
    ("abs(", "1", ")"),
    ("[0][", "0", "]"),
    ("Box { value: ", "1", " }"),
    ("-", "1", ""),
    ("!", "true", ""),
    ("1 ^ ", "1", ""),
    ("|x| ", "1", ""),
    ("return ", "1", ""),
    ("if ", "true", " { true } else { true }"),
    ("if { true } == ", "true", " { true } else { true }"),
    ("if true { ", "1", " } else { 0 }"),
    ("match ", "1", " { _ => 1 }"),
    ("match 1 { _ => ", "1", " }"),
    ("fold a = ", "1", " for _ in [] { return a }"),
    ("loop a = ", "1", " while false { return a }"),
    ("for _ in [] { ", "skip()", " }"),
];

fn nested((before, inner, after): (&str, &str, &str), depth: usize) -> String {
    format!("{}{inner}{}", before.repeat(depth), after.repeat(depth))
}

#[test]
fn each_form_nests_up_to_the_limit_and_no_further() {
    for form in NESTINGS {
        let source = |depth| format!("struct Box<A> {{ value: A }}  let deep = {}", nested(form, depth));
        assert_eq!(eval(&source(450), "{ let _ = deep; 1 }"), "1", "{form:?}");
        meets_limit(&source(20_000), "--max-nesting");
    }
    for form in [("List<", "Num", ">"), ("λ₁<", "Num", ">"), ("fn() -> ", "Num", ""), ("(", "Num", ", Num)")] {
        let source = |depth| format!("type λ₁<A> = A  type Deep = {}", nested(form, depth));
        assert_eq!(eval(&source(450), "1"), "1", "{form:?}");
        meets_limit(&source(100_000), "--max-nesting");
    }
    meets_limit(&format!("fn f({}) {{ 1 }}", nested(("Some(", "x", ")"), 100_000)), "--max-nesting");
}

#[test]
fn a_mistake_deep_inside_is_not_parsed_again_at_each_level() {
    for (before, _, after) in NESTINGS {
        assert!(eval("", &nested((before, "1 + ;", after), 200)).contains("expected an expression"), "{before}");
    }
}

#[test]
fn long_flat_sources_just_work() {
    let sum = ["1"; 50_000].join(" + ");
    let lets = format!("{{ let x = 0; {} x }}", "let x = x + 1; ".repeat(5000));
    let binds = format!("expect({{ x <- return 0; {} return x }}, |x| x)", "x <- return x + 1; ".repeat(5000));
    let branches = format!("{} {{ 5000 }}", numbered(5000, |i| format!("if 5000 == {i} {{ 0 }} else ")));
    let arms = format!("match 5000 {{ {} n => n }}", numbered(5000, |i| format!("{i} => 0, ")));
    let comparisons = format!("{{ let (N, M) = (1, 2); len([{}]) }}", "N < M, ".repeat(5000));
    assert_eq!(eval("", &sum), "50000");
    for expression in [lets, binds, branches, arms, comparisons] {
        assert_eq!(eval("", &expression), "5000", "{expression:.60}");
    }
    assert_eq!(
        eval(&numbered(50_000, |i| format!("let a{} = a{i} + 1\n", i + 1)).replacen("a0", "0", 1), "a5000"),
        "5000"
    );
}

#[test]
fn types_that_double_stay_shared_and_those_that_square_are_refused() {
    let doubling = format!("{{ let a = 1; {} a == a + 1 }}", "let a = (a, a); ".repeat(200));
    assert!(eval("", &doubling).contains("expected a number"));
    let squaring = numbered(40, |i| format!("fn f{}(x) {{ f{i}(f{i}(x)) }}\n", i + 1));
    meets_limit(&format!("fn f0(x) {{ (x, x) }}\n{squaring}"), "--max-nesting");
    let aliases = numbered(40, |i| format!("type T{}<A> = T{i}<T{i}<A>>\n", i + 1));
    meets_limit(&format!("type T0<A> = (A, A)\n{aliases}"), "--max-nesting");
}

#[test]
fn a_match_that_encodes_the_pigeonhole_principle_is_refused() {
    let (pigeons, holes) = (10, 9);
    let arm = |cell: &dyn Fn(usize, usize) -> &'static str| {
        format!("({}) => 1,\n", numbered(pigeons * holes, |i| format!("{}, ", cell(i / holes, i % holes))))
    };
    let homeless = numbered(pigeons, |pigeon| arm(&|p, _| if p == pigeon { "false" } else { "_" }));
    let crowded = numbered(holes * pigeons * pigeons, |i| {
        let (hole, one, other) = (i % holes, i / holes % pigeons, i / holes / pigeons);
        if one < other {
            arm(&|p, h| if h == hole && (p == one || p == other) { "true" } else { "_" })
        } else {
            String::new()
        }
    });
    meets_limit(&format!("fn f(x) {{ match x {{ {homeless}{crowded} }} }}"), "--max-states");
}

#[test]
fn huge_constants_are_refused() {
    meets_limit("field 3 ^ 10 ^ 12", "--max-digits");
    meets_limit(&format!("field {}", ["3 ^ 100000"; 1000].join(" + ")), "--max-digits");
    meets_limit(&format!("let n = {}", "9".repeat(2_000_000)), "--max-digits");
}
