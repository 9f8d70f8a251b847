//! Ties each use of a name to its meaning, and finds which definitions need which.

use super::assignments::{Assignment, Slip, inner_variables};
use super::{Body, DefinitionId, Meaning, Names, Namespace, Unresolved, defined_twice};
use crate::base::collections::{HashMap, HashSet};
use crate::base::diagnostic::{Diagnostic, MOST_PROBLEMS};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::front::load::ModuleId;
use crate::front::syntax::ast::*;

#[derive(Debug, Default)]
pub struct Uses {
    /// For each name in an expression, and each constructor in a pattern.
    pub meanings: HashMap<Span, Meaning>,
    /// Pairs of a definition and one that it mentions.
    pub needs: Vec<(DefinitionId, DefinitionId)>,
    pub assignments: Vec<Assignment>,
}

/// Resolves the definitions from `first` on.
pub fn resolve(names: &Names, first: DefinitionId, problems: &mut Vec<Diagnostic>) -> Uses {
    let (uses, locals, bound, used) = Default::default();
    let mut resolver =
        Resolver { names, problems, uses, module: 0, current: 0, locals, bound, used, naming: None, loops: 0 };
    for (id, definition) in names.definitions.iter().enumerate().skip(first) {
        (resolver.current, resolver.module) = (id, definition.module);
        match &definition.body {
            Body::Function(function) => resolver.within(&function.parameters, &function.body),
            Body::Check(value) | Body::Expression(value) | Body::Default { value, .. } => resolver.expression(value),
            Body::Value { item, setting } => {
                resolver.expression(&item.value);
                resolver.module = names.main();
                resolver.each(setting);
            }
        }
    }
    resolver.uses
}

struct Resolver<'a> {
    names: &'a Names,
    problems: &'a mut Vec<Diagnostic>,
    uses: Uses,
    module: ModuleId,
    current: DefinitionId,
    /// The position in `bound` of each variable in scope.
    locals: HashMap<Name, usize>,
    bound: Vec<Binding>,
    /// The variables with a capital letter that have been used.
    used: HashSet<Span>,
    /// The pattern of the innermost `let` whose value is at hand.
    naming: Option<Pattern>,
    /// How many bodies of loops enclose the expression at hand.
    loops: usize,
}

struct Binding {
    name: Name,
    span: Span,
    /// The position of the variable that this one hides.
    hides: Option<usize>,
    /// Whether it looks like an assignment in a loop, and has not been read.
    is_idle: bool,
    /// The variables that have hidden this one inside a statement since it was last read.
    hidden_by: Vec<Span>,
}

/// What holds for all of one pattern, or one list of parameters.
#[derive(Clone, Copy)]
struct Group {
    /// How many variables were bound before it.
    start: usize,
    in_match: bool,
}

fn is_capitalised(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

impl Resolver<'_> {
    fn each<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Expression>) {
        expressions.into_iter().for_each(|expression| self.expression(expression));
    }

    fn within<'e>(
        &mut self,
        binders: impl IntoIterator<Item = &'e Binder>,
        expressions: impl IntoIterator<Item = &'e Expression>,
    ) {
        let start = self.bound.len();
        self.bind(binders);
        self.each(expressions);
        self.unbind(start);
    }

    fn repeated<'e>(
        &mut self,
        binders: impl IntoIterator<Item = &'e Binder>,
        expressions: impl IntoIterator<Item = &'e Expression>,
    ) {
        self.loops += 1;
        self.within(binders, expressions);
        self.loops -= 1;
    }

    fn bind<'e>(&mut self, binders: impl IntoIterator<Item = &'e Binder>) {
        let group = Group { start: self.bound.len(), in_match: false };
        binders.into_iter().for_each(|binder| self.pattern(&binder.pattern, group));
    }

    fn unbind(&mut self, start: usize) {
        for Binding { name, span, hides, is_idle, .. } in self.bound.drain(start..).rev() {
            self.uses.assignments.extend(is_idle.then_some(Assignment { span, slip: Slip::Unread }));
            match hides {
                Some(hidden) => self.locals.insert(name, hidden),
                None => self.locals.remove(&name),
            };
        }
    }

    fn expression(&mut self, expression: &Expression) {
        use ExpressionKind::*;
        let start = self.bound.len();
        deep(|| match expression.kind() {
            Literal(_) => {}
            Name(path) => self.name(path, expression.span),
            Tuple(entries) | List(entries) => self.each(entries),
            Comprehension { entry, clauses } => {
                for clause in clauses {
                    match clause {
                        Clause::For { item, list } => self.step(list, Some(item)),
                        Clause::If(condition) => self.expression(condition),
                    }
                }
                self.expression(entry);
            }
            Struct { members, base, .. } => self.each(members.iter().map(|(_, value)| value).chain(base)),
            Unary { operand, .. } | Member { value: operand, .. } => self.expression(operand),
            Return(operand) | Sample(operand) | Choose(operand) | Fail(operand) | Observe(operand) => {
                self.expression(operand)
            }
            Binary { left, right, .. } | Index { list: left, index: right } => self.each([left, right]),
            Call { callee, arguments } => self.each([callee].into_iter().chain(arguments)),
            Lambda { parameters, body } => self.within(parameters, [body]),
            Block { statements, last } => {
                for statement in statements {
                    match statement {
                        Statement::Let { binder, value } => {
                            let outer = self.naming.replace(binder.pattern.clone());
                            self.step(value, Some(binder));
                            self.naming = outer;
                            if let Some(new) = self.bound.last_mut().filter(|new| new.span == binder.pattern.span) {
                                new.is_idle = self.loops > 0 && new.hides.is_some() && !new.name.starts_with('_');
                            }
                        }
                        Statement::Bind { binder, program } => self.step(program, Some(binder)),
                        Statement::Run(program) => self.statement(program),
                    }
                }
                self.expression(last);
            }
            If { condition, then, otherwise } => self.each([condition, then].into_iter().chain(otherwise)),
            Match { subject, arms } => {
                self.expression(subject);
                arms.iter().for_each(|(pattern, value)| self.arm(pattern, value));
            }
            Assert { condition, label } => self.each([condition].into_iter().chain(label)),
            For { item, list, body } => {
                self.expression(list);
                self.repeated([item], [body]);
            }
            Fold { accumulator, initial, item, list, body } => {
                self.each([initial, list]);
                self.repeated([accumulator, item], [body]);
            }
            Loop { accumulator, initial, condition, body } => {
                self.expression(initial);
                self.repeated([accumulator], [condition, body]);
            }
        });
        self.unbind(start);
    }

    /// Resolves a value, and leaves its variables bound for the rest of the enclosing expression.
    fn step(&mut self, value: &Expression, binder: Option<&Binder>) {
        self.expression(value);
        self.bind(binder);
    }

    /// A program whose result is dropped, so that none of its variables gets out of it.
    fn statement(&mut self, program: &Expression) {
        self.expression(program);
        let mut variables = Vec::new();
        inner_variables(program, &mut variables);
        for (name, span) in variables {
            if let Some(&outer) = self.locals.get(name) {
                self.bound[outer].hidden_by.push(span);
            }
        }
    }

    fn arm(&mut self, pattern: &Pattern, value: &Expression) {
        let start = self.bound.len();
        self.pattern(pattern, Group { start, in_match: true });
        self.expression(value);
        // A misspelt constructor would be a variable that quietly matches everything.
        for Binding { name, span, .. } in &self.bound[start..] {
            if is_capitalised(name) && !self.used.contains(span) && self.problems.len() < MOST_PROBLEMS {
                let constructors = self.names.constructors.iter().map(|constructor| &*constructor.name);
                let hint = match crate::base::spelling::closest(name, constructors.chain(["true", "false"])) {
                    Some(similar) => format!("did you mean `{similar}`?"),
                    None => "to match anything write `_`, and to compare with a named value use `if`".into(),
                };
                let problem = Diagnostic::mistake(format!("unknown constructor `{name}`"));
                self.problems.push(problem.label(*span, "as a variable, this would match everything").hint(hint));
            }
        }
        self.unbind(start);
    }

    fn name(&mut self, path: &Path, span: Span) {
        let local = path.qualifier.is_none().then(|| self.locals.get(&path.name)).flatten();
        let meaning = match local.map(|position| &mut self.bound[*position]) {
            Some(Binding { span: binding, is_idle, hidden_by, .. }) => {
                let binding = *binding;
                *is_idle = false;
                for span in hidden_by.drain(..) {
                    if self.uses.assignments.iter().all(|known| known.span != span) {
                        self.uses.assignments.push(Assignment { span, slip: Slip::Lost });
                    }
                }
                self.used.extend(is_capitalised(&path.name).then_some(binding));
                Meaning::Local(binding)
            }
            None => match self.names.find(self.module, Namespace::Values, path) {
                Ok(meaning) => meaning,
                Err(reason) => return self.unresolved(path, span, reason),
            },
        };
        if let Meaning::Definition(needed) = meaning {
            self.uses.needs.push((self.current, needed));
        }
        self.uses.meanings.insert(span, meaning);
    }

    fn unresolved(&mut self, path: &Path, span: Span, reason: Unresolved) {
        if self.problems.len() < MOST_PROBLEMS {
            let nearby: Vec<_> = self.locals.keys().map(|name| &**name).chain(["true", "false"]).collect();
            let mut problem = self.names.explain(self.module, Namespace::Values, (path, span), reason, &nearby);
            if self.naming.as_ref().is_some_and(|pattern| *pattern.kind() == PatternKind::Name(path.name.clone())) {
                problem.hints =
                    vec!["a `let` cannot use its own name; a function that calls itself is an `fn` item".into()];
            }
            self.problems.push(problem);
        }
    }

    fn pattern(&mut self, pattern: &Pattern, group: Group) {
        let span = pattern.span;
        deep(|| match pattern.kind() {
            PatternKind::Ignore | PatternKind::Literal(_) => {}
            PatternKind::Name(name) => self.name_pattern(name, span, group),
            PatternKind::Tuple(entries) => entries.iter().for_each(|entry| self.pattern(entry, group)),
            PatternKind::Struct { members, .. } => members.iter().for_each(|(_, member)| self.pattern(member, group)),
            PatternKind::List { first, rest } => first.iter().chain(rest).for_each(|entry| self.pattern(entry, group)),
            PatternKind::Variant { name, arguments } => {
                match self.names.find(self.module, Namespace::Values, name) {
                    Ok(meaning @ Meaning::Constructor(_)) => _ = self.uses.meanings.insert(span, meaning),
                    Ok(_) => self.problems.push(
                        Diagnostic::mistake(format!("`{name}` is not a constructor"))
                            .label(span, "a pattern cannot call or compare"),
                    ),
                    Err(reason) => self.unresolved(name, span, reason),
                }
                arguments.iter().for_each(|argument| self.pattern(argument, group));
            }
        });
    }

    fn name_pattern(&mut self, name: &Name, span: Span, group: Group) {
        if group.in_match || is_capitalised(name) {
            let path = Path { qualifier: None, name: name.clone() };
            match self.names.find(self.module, Namespace::Values, &path) {
                Ok(Meaning::Constructor(id)) if group.in_match || self.names.constructors[id].arity == 0 => {
                    self.uses.meanings.insert(span, Meaning::Constructor(id));
                    return;
                }
                Err(reason @ Unresolved::Ambiguous(..)) if group.in_match && is_capitalised(name) => {
                    self.used.insert(span);
                    self.unresolved(&path, span, reason);
                }
                _ => {}
            }
        }
        let hides = self.locals.insert(name.clone(), self.bound.len());
        if let Some(first) = hides.filter(|first| *first >= group.start) {
            self.problems.push(defined_twice(&Identifier { text: name.clone(), span }, self.bound[first].span));
        }
        self.bound.push(Binding { name: name.clone(), span, hides, is_idle: false, hidden_by: Vec::new() });
    }
}
