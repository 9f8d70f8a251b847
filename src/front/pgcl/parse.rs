//! From the text of pGCL to its syntax tree. Declarations come before their uses, so one pass also checks it.

use pest::Parser as _;

use super::ast::*;
use super::grammar::{Grammar, Rule};
use super::mistake;
use crate::base::diagnostic::{Diagnostic, MOST_PROBLEMS};
use crate::base::limits::Limits;
use crate::base::source::{FileId, Span};
use crate::base::stack::deep;
use crate::front::syntax::normalise_name;

pub(super) type Pair<'a> = pest::iterators::Pair<'a, Rule>;
pub(super) type Built<T> = Result<T, Diagnostic>;

/// The stack that the generated parser may need for one level of nesting, even when it is not optimised.
const STACK_PER_LEVEL: usize = 48 * 1024;

/// Reads a file. It reports the first mistake of syntax, or else each statement that has a mistake of names or sorts.
pub fn parse_program(file: FileId, text: &str, limits: &Limits) -> Result<Program, Vec<Diagnostic>> {
    let whole = run_grammar(Rule::file, file, text, limits).map_err(|problem| vec![problem])?;
    let mut builder = Builder { file, limits, program: Program::default(), depth: 0, problems: Vec::new() };
    builder.program.body = builder.statements(whole);
    builder.program.loops.sort();
    if builder.problems.is_empty() { Ok(builder.program) } else { Err(builder.problems) }
}

/// Reads an expression in the program's variables, which may hold queries.
pub fn parse_expression(program: &Program, file: FileId, text: &str, limits: &Limits) -> Built<(Expression, Sort)> {
    let whole = run_grammar(Rule::lone_expression, file, text, limits)?;
    Scope { file, program, allows_queries: true }.expression(parts(whole).remove(0))
}

fn run_grammar<'a>(rule: Rule, file: FileId, text: &'a str, limits: &Limits) -> Built<Pair<'a>> {
    let stack = (mistake::nesting(file, text, limits.nesting)? + 8) * STACK_PER_LEVEL;
    match stacker::maybe_grow(stack, stack, || Grammar::parse(rule, text)) {
        Ok(mut pairs) => Ok(pairs.next().expect("a rule that matches yields its pair")),
        Err(error) => Err(mistake::describe(file, text, &error, limits.nesting)),
    }
}

/// The parts of a pair, without keywords and punctuation.
pub(super) fn parts(pair: Pair) -> Vec<Pair> {
    use Rule::*;
    let is_word =
        |rule| matches!(rule, const_word | else_word | if_word | loop_word | observe_word | tick_word | while_word);
    let is_mark =
        |rule| matches!(rule, becomes | close_brace | close_bracket | close_paren | colon | comma | open_brace | EOI);
    pair.into_inner().filter(|part| !is_word(part.as_rule()) && !is_mark(part.as_rule())).collect()
}

/// The place of a pair. One that ends in an optional part would otherwise include the comments after it.
pub(super) fn place(file: FileId, pair: &Pair) -> Span {
    let mut last = pair.clone();
    while let Some(inner) = last.clone().into_inner().next_back() {
        last = inner;
    }
    file.span(pair.as_span().start(), last.as_span().end())
}

/// What an expression can see.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub file: FileId,
    pub program: &'a Program,
    pub allows_queries: bool,
}

struct Builder<'a> {
    file: FileId,
    limits: &'a Limits,
    program: Program,
    /// How many blocks are open, those of a chain of `else if` or of choices included.
    depth: usize,
    problems: Vec<Diagnostic>,
}

impl Builder<'_> {
    fn scope(&self) -> Scope<'_> {
        Scope { file: self.file, program: &self.program, allows_queries: false }
    }

    /// The statements of a block or of the file.
    fn statements(&mut self, whole: Pair) -> Vec<Statement> {
        let mut statements = Vec::new();
        let mut pairs = parts(whole).into_iter().peekable();
        while let Some(pair) = pairs.next().filter(|_| self.problems.len() < MOST_PROBLEMS) {
            let span = place(self.file, &pair);
            let built = match pair.as_rule() {
                Rule::variable => self.variables(pair),
                Rule::constant => self.constant(pair),
                Rule::question => self.question(pair),
                Rule::directive => {
                    self.program.directives.push(span);
                    Ok(())
                }
                _ if !self.program.questions.is_empty() => Err(Diagnostic::mistake("a statement follows a question")
                    .label(span, "")
                    .hint("`?Ex` and `?Pr` ask about the final state, so they stand at the end of the file")),
                _ => {
                    let pair = parts(pair).remove(0);
                    let (rule, mut inner) = (pair.as_rule(), parts(pair));
                    // `if (b) {A} {B}` leaves out the word `else`.
                    if rule == Rule::conditional && inner.len().is_multiple_of(2) {
                        inner.extend(pairs.peek().and_then(lone_block).inspect(|_| _ = pairs.next()));
                    }
                    deep(|| self.statement(rule, inner, span)).map(|built| statements.extend(built))
                }
            };
            self.problems.extend(built.err());
        }
        statements
    }

    fn block(&mut self, block: Pair, levels: usize) -> Built<Vec<Statement>> {
        if self.depth + levels > self.limits.nesting {
            return Err(mistake::too_deep(place(self.file, &block), self.limits.nesting));
        }
        self.depth += levels;
        let statements = self.statements(block);
        self.depth -= levels;
        Ok(statements)
    }

    /// A block that stands by itself gives all its statements.
    fn statement(&mut self, rule: Rule, mut inner: Vec<Pair>, span: Span) -> Built<Vec<Statement>> {
        let kind = match rule {
            Rule::skip => StatementKind::Skip,
            Rule::diverge => StatementKind::Diverge,
            Rule::tick => StatementKind::Tick(self.scope().number(inner.remove(0))?.0),
            Rule::observation => StatementKind::Observe(self.scope().condition(inner.remove(0))?),
            Rule::assignment => self.assignment(inner)?,
            Rule::while_loop => {
                let body = self.block(inner.remove(1), 1)?;
                let guard = self.scope().condition(inner.remove(0))?;
                self.program.loops.push(guard.span);
                StatementKind::While { guard, body }
            }
            Rule::repetition => {
                let body = self.block(inner.remove(1), 1)?;
                StatementKind::Repeat { times: self.scope().number(inner.remove(0))?.0, body }
            }
            _ => return self.branches(rule, &inner, span),
        };
        Ok(vec![Statement::new(kind, span)])
    }

    /// A chain of `else if`, or of choices. Both group to the right.
    fn branches(&mut self, rule: Rule, inner: &[Pair], span: Span) -> Built<Vec<Statement>> {
        let links = inner.chunks_exact(2);
        let mut right = match links.remainder() {
            [last] => self.block(last.clone(), links.len().max(1))?,
            _ => Vec::new(),
        };
        for (position, link) in links.enumerate().rev() {
            let (selector, block) = if rule == Rule::conditional {
                (Selector::Condition(self.scope().condition(link[0].clone())?), &link[1])
            } else if let Some(chance) = parts(link[1].clone()).pop() {
                (Selector::Chance(self.scope().number(chance)?.0), &link[0])
            } else {
                self.program.is_demonic = true;
                (Selector::Demon, &link[0])
            };
            let left = self.block(block.clone(), position + 1)?;
            let first = if position == 0 { span } else { place(self.file, &link[0]) };
            let whole = first.to(place(self.file, &inner[inner.len() - 1]));
            right = vec![Statement::new(StatementKind::Branch { selector, left, right }, whole)];
        }
        Ok(right)
    }

    fn assignment(&self, mut inner: Vec<Pair>) -> Built<StatementKind> {
        let (scope, name) = (self.scope(), inner.remove(0));
        let (target, span) = (normalise_name(name.as_str()), place(self.file, &name));
        let variable = match self.program.variables.get(&target) {
            Some(variable) if !variable.is_parameter => variable,
            None if !self.program.constants.contains_key(&target) => return Err(scope.undeclared(&target, span)),
            _ => {
                let problem =
                    Diagnostic::mistake(format!("`{target}` is a parameter or a constant, and cannot change"));
                return Err(problem.label(span, ""));
            }
        };
        let value_span = place(self.file, &inner[0]);
        let (value, sort) = if inner.len() == 1 { scope.value(inner.remove(0))? } else { scope.categorical(&inner)? };
        let is_coin = matches!(value, Value::Bernoulli(_));
        match (variable.sort, sort) {
            (Sort::Bool, _) if is_coin => Ok(StatementKind::Assign { target, value, sort: Sort::Bool }),
            (Sort::Bool, Sort::Nat | Sort::Int | Sort::Real) => Err(mistake::not_a_condition(value_span)),
            (Sort::Nat | Sort::Int | Sort::Real, Sort::Bool) => Err(mistake::not_a_number(value_span)),
            _ => Ok(StatementKind::Assign { target, value, sort }),
        }
    }

    fn new_name(&self, pair: &Pair) -> Built<(Name, Span)> {
        let (name, span) = (normalise_name(pair.as_str()), place(self.file, pair));
        let variable = self.program.variables.get(&name).map(|variable| variable.span);
        match variable.or(self.program.constants.get(&name).map(|constant| constant.span)) {
            Some(first) => Err(Diagnostic::mistake(format!("`{name}` is declared twice"))
                .label(span, "")
                .label(first, "first here")),
            None => Ok((name, span)),
        }
    }

    fn variables(&mut self, pair: Pair) -> Built<()> {
        let mut inner = parts(pair).into_iter().peekable();
        let word = inner.next().map_or("", |sort| sort.as_str());
        let sort = match word {
            "bool" => Sort::Bool,
            "nat" | "nparam" => Sort::Nat,
            "int" => Sort::Int,
            _ => Sort::Real,
        };
        while let Some(name) = inner.next() {
            let (name, span) = self.new_name(&name)?;
            let range = inner.next_if(|next| next.as_rule() == Rule::range).map(|range| self.range(range, sort));
            // It is declared in any case, so that one mistake gives one message.
            let variable = Variable {
                sort,
                is_parameter: word.ends_with("param"),
                range: range.clone().and_then(Result::ok),
                span,
            };
            self.program.variables.insert(name, variable);
            range.transpose()?;
        }
        Ok(())
    }

    fn range(&self, pair: Pair, sort: Sort) -> Built<(Expression, Expression)> {
        let span = place(self.file, &pair);
        let mut ends = parts(pair);
        let (high, low) = (self.scope().number(ends.remove(1))?, self.scope().number(ends.remove(0))?);
        if low.1 > sort {
            return Err(Diagnostic::mistake("the variable cannot hold the low end of this range").label(span, ""));
        }
        Ok((low.0, high.0))
    }

    fn constant(&mut self, pair: Pair) -> Built<()> {
        let mut inner = parts(pair);
        let (name, span) = self.new_name(&inner[0])?;
        let (value, sort) = self.scope().expression(inner.remove(1))?;
        let reads = self.program.reads(&value);
        self.program.constants.insert(name, Constant { value, sort, reads, span });
        Ok(())
    }

    fn question(&mut self, pair: Pair) -> Built<()> {
        let span = place(self.file, &pair);
        let mut inner = parts(pair);
        let (subject, sort) = self.scope().expression(inner.remove(1))?;
        let kind = match sort {
            Sort::Bool => QuestionKind::Chance,
            _ if inner[0].as_str() == "?Ex" => QuestionKind::Mean,
            _ => QuestionKind::Distribution,
        };
        if self.program.is_demonic {
            return Err(mistake::conditioned_demon(span));
        }
        self.program.questions.push(Question { kind, subject, span });
        Ok(())
    }
}

/// The block, if a statement is one and nothing more.
fn lone_block<'a>(statement: &Pair<'a>) -> Option<Pair<'a>> {
    let blocks = statement.clone().into_inner().next().filter(|first| first.as_rule() == Rule::blocks)?;
    let mut inner = parts(blocks);
    inner.pop().filter(|_| inner.is_empty())
}
