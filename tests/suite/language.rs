//! What programs mean, rule by rule.

use prex::{Engine, Options};

use crate::support::{eval, eval_with};

/// Holds both engines to the value of each expression.
#[track_caller]
fn values(source: &str, cases: &[(&str, &str)]) {
    for engine in [Engine::Fast, Engine::Reference] {
        let mut options = Options::default();
        options.engine = engine;
        for (expression, value) in cases {
            assert_eq!(eval_with(source, expression, &options), *value, "{expression}");
        }
    }
}

#[track_caller]
fn refused(source: &str, expression: &str, words: &str) {
    let answer = eval(source, expression);
    assert!(answer.starts_with("error") && answer.contains(words), "{expression} gave {answer}");
}

#[test]
fn precedence() {
    values(
        "",
        &[
            ("1 + 2 * 3 - 4 / 2 - 1", "4"),
            ("-2 ^ 2", "-4"),
            ("2 ^ 3 ^ 2", "512"),
            ("2 ^ -1 * 3", "3/2"),
            ("-1 % 4", "3"),
            ("[0] ++ [1 + 1] == [0, 2] && !false || 1 / 0 == 0", "true"),
            ("1 + 1..2 * 2", "[2, 3]"),
            ("(1 < 2) == true", "true"),
            ("(|x| x + 1)(2)", "3"),
            ("(|| |x| |y| x - y)()(3)(1)", "2"),
            ("expect(return 1 + 2, |x| x)", "3"),
            ("if true { 1 } else { 2 } + 10", "11"),
            ("((1, 2), 3).0.1", "2"),
            ("-[[1, 2]][0][1] ^ 2", "-4"),
        ],
    );
}

#[test]
fn literals() {
    values(
        "",
        &[
            ("0.1 + 0.20", "3/10"),
            ("1_000 + 0xFF", "1255"),
            ("123456789012345678901234567890 % 1000", "890"),
            (r#""a\"\n\\" ++ "\u{3b1}//""#, r#""a\"\n\\α//""#),
            ("[(1, 2,),]", "[(1, 2)]"),
        ],
    );
}

#[test]
fn item_words_are_names_too() {
    let source = "query query = check(field) field 5 param field = 2 fn check(param) { let type = param; type + root }
        let root = 1; struct Box { private: Num, check: Num } check check(1) == 2 let format = 4 let iffy = format";
    values(source, &[("query", "3"), ("Box { private: 1, check: iffy }.check", "4"), ("field_size()", "5")]);
}

#[test]
fn an_items_own_text_decides_its_literals() {
    let source = "field 5  let three = 3  let element: Field = 3  fn double(x) { 2 * x }  fn square(x) { x * x }
        fn later() { let one = 4; let two = one + one; to_nat(two) }";
    values(
        source,
        &[
            ("three * three", "9"),
            ("element * 3", "4"),
            ("(square(3), square(element))", "(9, 4)"),
            ("later()", "3"),
            ("element ^ 7", "2"),
            ("match element { -2 => true, _ => false }", "true"),
            ("to_nat(1 / 2)", "3"),
        ],
    );
    refused(source, "three + element", "expected `Num`, found `Field`");
    refused(source, "double(element)", "expected `Num`, found `Field`");
}

#[test]
fn an_empty_sum_has_the_kind_that_its_caller_needs() {
    let source = "field 5  fn total(xs) { sum(xs) }  fn totals(rows) { map(rows, |row| total(row)) }
        fn even(xs, n) { if n == 0 { product(xs) } else { odd(xs, n - 1) } }  fn odd(xs, n) { even(xs, n) }
        fn both(xs, ys) { (sum(xs), sum(ys)) }  fn unused() { let _ = sum([]); 1 }  let fixed = |xs| sum(xs)";
    values(
        source,
        &[
            ("total([]) - 1", "-1"),
            ("to_nat(total([]) - 1)", "4"),
            ("to_nat(totals([[], [1]])[0] - 1)", "4"),
            ("(odd([], 2) - 2, to_nat(odd([], 2) - 2))", "(-1, 4)"),
            ("{ let (a, b) = both([], []); (a - 1, to_nat(b - 1)) }", "(-1, 4)"),
            ("map(map([[]], sum), |x| to_nat(x - 1))", "[4]"),
            ("unused() + fixed([])", "1"),
        ],
    );
}

#[test]
fn generics() {
    let source = "enum Tree<A> { Tip, Fork(Tree<A>, A, Tree<A>) }  type Pairs<A> = List<(A, A)>
        fn flat<A>(tree: Tree<A>) -> List<A> { match tree { Tip => [], Fork(l, x, r) => flat(l) ++ [x] ++ flat(r) } }
        fn firsts<A>(pairs: Pairs<A>) -> List<_> { [a for (a, _) in pairs] }  fn twice(x) { x ++ x }
        fn ping<A>(x: A, n: Num) -> A { if n == 0 { x } else { pong(x, n - 1) } }  fn pong<B>(x: B, n: Num) -> B { ping(x, n) }
        let coin = sample bernoulli(1/2)";
    values(
        source,
        &[
            ("(flat(Fork(Tip, 1, Tree::Tip)), flat(Fork(Tip, true, Tip)))", "([1], [true])"),
            ("firsts([(1, 2)])", "[1]"),
            (r#"(twice([1]), twice("a"))"#, r#"([1, 1], "aa")"#),
            ("(ping(true, 2), pong(1, 2))", "(true, 1)"),
            ("{ let same = |x| x; (same(1), same(true)) }", "(1, true)"),
            ("wp_error(coin, 1) + prob(coin, |x| x)", "1/2"),
            ("{ let m = skip(); wp_error(m, 1) + wp_error(m) }", "0"),
        ],
    );
}

#[test]
fn structs_and_their_members() {
    let source = "struct Pair { left: Num, right: Num }  struct Fork { left: Bool, table: Map<Num, Num> }
        struct Cell<A> { value: A }  type Couple = Pair
        fn by_name(p) { p.right }  fn by_later_use(p) { let l = p.left; (l, p.right) }  fn inner(c) { c.value.value }
        use stark.merkle  fn own_first(f) { f.table[7] }";
    values(
        source,
        &[
            ("by_name(Pair { right: 2, left: 1 })", "2"),
            ("by_later_use(Couple { left: 1, right: 2 })", "(1, 2)"),
            ("{ let left = 5; Pair { left, ..Pair { left: 1, right: 2 } } }", "Pair { left: 5, right: 2 }"),
            ("inner(Cell { value: Cell { value: true } })", "true"),
            ("own_first(Fork { left: true, table: to_map([(7, 8)]) })", "8"),
            ("map([(1, 2)], |t| t.1)", "[2]"),
            ("wp(get(), |o| match o { Some((x, _)) => x.0, None => 0 }, (1, 2))", "1"),
        ],
    );
    refused(source, r#"Pair { right: error("first"), left: error("second") }"#, "error: first");
    refused(source, "to_map([(1, 2)])[3]", "the map has no key 3");
}

#[test]
fn patterns() {
    let source = r#"struct Pair { left: Num, right: Num }  enum Coin { heads, tails }
        fn describe(xs) { match xs { [] => "none", [0] => { "zero" } [_] => "one", [_, y, ..rest] => show((y, rest)) } }
        fn side(Pair { right: r, .. }, (N, _)) { r + N }"#;
    values(
        source,
        &[
            ("map([[], [0], [1], 1..5], describe)", r#"["none", "zero", "one", "(2, [3, 4])"]"#),
            ("side(Pair { left: 1, right: 2 }, (3, 4))", "5"),
            ("match tails { heads => 1, tails => 2 }", "2"),
            ("{ let heads = 3; heads }", "3"),
            (r#"match ("a", -1/2) { ("b", _) => { 1 } (_, -0.5) => 2, _ => 3 }"#, "2"),
            ("map([1], Some)", "[Some(1)]"),
        ],
    );
}

#[test]
fn scopes_and_captures() {
    values(
        "let x = 100",
        &[
            ("{ let x = x + 1; let f = |y| x + y; let x = 0; f(x) }", "101"),
            ("[(x, y) for x in 0..3 if x != 1 for y in x..3 if y != 1]", "[(0, 0), (0, 2), (2, 2)]"),
            ("[f() for f in [|| x + i for i in 0..2]]", "[100, 101]"),
            ("{ let (a, b) = (1, 2); (|c| { let d = c + b; |e| a + d * e })(3)(10) }", "51"),
            ("expect({ a <- return 1; let b = a + 1; c <- return b * 2; return a + c }, |r| r)", "5"),
            ("{ let stop = |n| n < 3; reduce_while(1..9, 0, stop, |n, i| n + i) }", "3"),
            ("reduce_while(1..9, (0, 0), |(n, _)| n < 3, |(n, _), i| (n + i, i))", "(3, 2)"),
        ],
    );
}

#[test]
fn evaluation_is_strict_but_items_and_binds_wait() {
    values("let broken = 1 / 0", &[("wp_error({ assert false; return broken })", "1")]);
    refused("", "{ let unused = 1 / 0; 1 }", "zero");
    refused("let a = b  let b = a + 1", "a", "itself");
}

#[test]
fn own_names_hide_the_prelude_from_their_file_alone() {
    let source = "fn skip() { 1 }  fn len(x) { x }  fn bind() { 2 }  enum Option { None, Some }  fn wp_error(m) { 7 }";
    values(
        source,
        &[
            ("(skip(), len(3), wp_error(0), Some)", "(1, 3, 7, Some)"),
            ("prelude::wp_error({ if false { fail \"no\" }; prelude::skip() })", "0"),
            ("reverse([1, 2])", "[2, 1]"),
            ("match find([1], |_| true) { prelude::Some(x) => x, prelude::None => 0 }", "1"),
        ],
    );
}

#[test]
fn only_a_direct_call_may_leave_out_the_state() {
    values("", &[("{ let ask = wp_error; ask(fail \"no\", ()) }", "1")]);
    refused("", "{ let ask = wp_error; ask(skip()) }", "takes 2 arguments");
}

#[test]
fn a_dropped_return_is_found_through_blocks_and_branches() {
    for dropped in
        ["return ()", "{ skip(); return 1 }", "if true { skip() } else { return () }", "match 1 { _ => return 1 }"]
    {
        refused("", &format!("{{ {dropped}; skip() }}"), "no early exit");
    }
    values("", &[("wp_error({ _ <- return 1; for i in 0..2 { return i }; skip() })", "0")]);
}

#[test]
fn a_setting_has_the_type_of_its_param() {
    let source = "field 5  param x: Field = 1  param n = 1 / 0  param m = 0  param list = []  param f = |a| a + 1";
    let set = |name, value, expression| eval_with(source, expression, &Options::default().set(name, value));
    assert_eq!(set("x", "7", "x"), "2");
    assert_eq!(set("n", "m + 7", "n"), "7");
    assert_eq!(set("list", "[true]", "list[0] && true"), "true");
    assert_eq!(set("f", "|a| a * a", "f(3)"), "9");
    assert!(set("list", "[true]", "list[0] + 1").contains("found `Bool`"));
    assert!(set("n", "n + 1", "n").contains("itself"));
}

#[test]
fn a_field_is_a_constant_expression() {
    values("field 2^64 - 2^32 + 1", &[("field_size()", "18446744069414584321")]);
    values("field 2 * (1 + 2) + 1 root 5", &[("primitive_root()", "5")]);
}

#[test]
fn a_fully_annotated_function_may_recurse_at_other_types() {
    let source = "field 5
        fn tower<S>(n: Num) -> Prog<S, Num> { if n == 0 { return 0 } else { return expect(tower(n - 1), |x| x + 1) } }
        fn wrap<A>(x: A, n: Num) -> Str { if n == 0 { show(x) } else { wrap([x], n - 1) } }
        fn total<N>(xs: List<N>, n: Num) -> (N, Num) { (sum(xs), if n == 0 { 0 } else { to_nat(inner(n).0 - 1) }) }
        fn inner(n: Num) -> (Field, Num) { total([], n - 1) }";
    values(
        source,
        &[("wp_success(tower(2), |x, _| x, true)", "2"), ("wrap(1, 2)", "\"[[1]]\""), ("total([1/2], 1)", "(1/2, 4)")],
    );
    let late = "fn first<A>(x: A) -> Bool { second(len) }  fn second<B>(y: B) -> Bool { third(y) }
        fn third<C>(z: C) -> Bool { first(1) && z == z }";
    refused(late, "1", "functions cannot be compared");
}
