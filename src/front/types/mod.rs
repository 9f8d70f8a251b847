//! Infers and checks the type of everything.

mod builtin;
mod call;
mod coverage;
mod declaration;
mod definition;
mod display;
mod expression;
mod member;
mod mismatch;
mod pattern;
mod program;
mod recursion;
mod term;

pub use builtin::Builtin;
use term::{Demands, Term, Terms, Variable};
pub use term::{Head, NAMED_HEADS, TypeId};

use crate::base::collections::{HashMap, HashSet};
use crate::base::diagnostic::{Diagnostic, MOST_PROBLEMS};
use crate::base::limits::Limits;
use crate::base::source::Span;
use crate::front::names::{DeclarationId, DefinitionId, Meaning, Names, resolve};
use crate::front::syntax::ast::{Expression, ExpressionKind, Member, Name};

/// The syntax of a program, and all that the checker has learnt about it.
#[derive(Clone, Debug)]
pub struct Checked {
    pub names: Names,
    pub facts: Facts,
    /// The bindings that are meant as assignments.
    pub assignments: Vec<super::names::assignments::Assignment>,
    /// These two are what the checker needs to go on with further expressions.
    declared: declaration::Declared,
    defaulted: HashSet<DefinitionId>,
}

#[derive(Clone, Debug)]
pub struct Facts {
    terms: Terms,
    /// For names, struct literals, and the patterns that are constructors or structs.
    meanings: HashMap<Span, Meaning>,
    /// For expressions, and the patterns that are variables or literals.
    types: HashMap<Span, TypeId>,
    /// For the name of a member, wherever it is used, its position in its struct or tuple.
    positions: HashMap<Span, usize>,
    /// For the name of a struct's member, wherever it is used, the struct.
    owners: HashMap<Span, DeclarationId>,
    /// One for each definition.
    schemes: Vec<Scheme>,
    /// One for each constructor: a function, or the type itself if it takes nothing.
    constructors: Vec<TypeId>,
    /// For a use of a generic function, what its [`Scheme::kinds`] stand for there.
    kind_arguments: HashMap<Span, Vec<TypeId>>,
    /// For the subject of a `match` that leaves out additions to an enum, the mistake of a run that meets one.
    missing_arms: HashMap<Span, String>,
}

#[derive(Clone, Debug)]
struct Scheme {
    whole: TypeId,
    /// The generics whose kind of number the function needs at run time.
    kinds: Vec<TypeId>,
}

impl Checked {
    /// Checks a program. The result means nothing if that adds to `problems`.
    pub fn new(names: Names, limits: &Limits, problems: &mut Vec<Diagnostic>) -> Self {
        let (meanings, types, positions, owners, schemes, constructors, kind_arguments, missing_arms) =
            Default::default();
        let terms = Terms::new(limits.nesting.saturating_mul(PARTS_PER_LEVEL));
        let facts =
            Facts { terms, meanings, types, positions, owners, schemes, constructors, kind_arguments, missing_arms };
        Self { names, facts, assignments: Vec::new(), declared: Default::default(), defaulted: Default::default() }
            .check_the_rest(limits, problems)
    }

    /// Checks expressions that see what the main file sees, as further definitions. Nothing else is checked again.
    pub fn with_expressions(
        &self,
        expressions: Vec<Expression>,
        limits: &Limits,
        problems: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut extended = self.clone();
        expressions.into_iter().for_each(|expression| extended.names.add_expression(expression));
        extended.check_the_rest(limits, problems)
    }

    /// Checks the declarations, the first time, and the definitions that have no type yet.
    fn check_the_rest(self, limits: &Limits, problems: &mut Vec<Diagnostic>) -> Self {
        let Self { names, mut facts, declared, defaulted, .. } = self;
        let first = facts.schemes.len();
        let uses = resolve(&names, first, problems);
        facts.meanings.extend(uses.meanings);
        let mut checker = Checker {
            names: &names,
            limits,
            problems,
            facts,
            declared,
            level: ITEM_LEVEL,
            generics: Vec::new(),
            locals: Default::default(),
            pending: Default::default(),
            recursion: Default::default(),
            defaulted,
            default_of: None,
            stopped: false,
        };
        if first == 0 {
            checker.declarations();
        }
        checker.definitions(first, &uses.needs);
        let Checker { facts, declared, defaulted, .. } = checker;
        Self { names, facts, assignments: uses.assignments, declared, defaulted }
    }

    pub fn meaning(&self, span: Span) -> Option<Meaning> {
        self.facts.meanings.get(&span).copied()
    }

    pub fn type_of(&self, span: Span) -> Option<TypeId> {
        self.facts.types.get(&span).copied()
    }

    /// The head and arguments of a type, unless it is a variable.
    pub fn shape(&self, id: TypeId) -> Option<(Head, &[TypeId])> {
        match self.facts.terms.term(id) {
            Term::Applied(head, arguments) => Some((*head, arguments)),
            _ => None,
        }
    }

    /// The head of the type of what stands at `span`.
    pub fn head_of(&self, span: Span) -> Option<Head> {
        self.facts.terms.head(self.type_of(span)?)
    }

    /// The type of a definition or a constructor.
    pub fn type_of_meaning(&self, meaning: Meaning) -> Option<TypeId> {
        match meaning {
            Meaning::Local(span) => self.type_of(span),
            Meaning::Definition(definition) => Some(self.facts.schemes[definition].whole),
            Meaning::Constructor(constructor) => Some(self.facts.constructors[constructor]),
            Meaning::Type(_) => None,
        }
    }

    pub fn type_text(&self, id: TypeId) -> String {
        display::TypeWriter::new(&self.facts.terms).text(id)
    }

    /// The position of the member whose name stands at `span`.
    pub fn position(&self, span: Span) -> usize {
        self.facts.positions[&span]
    }

    /// The declaration of the member whose name stands at `span`, if it is that of a struct.
    pub fn member(&self, span: Span) -> Option<&Member> {
        let owner = &self.names.declarations[*self.facts.owners.get(&span)?];
        self.names.members(owner.constructors.start)?.get(self.position(span))
    }

    /// Each expression and variable with its type, in no order.
    pub fn typed_places(&self) -> impl Iterator<Item = (Span, TypeId)> {
        self.facts.types.iter().map(|(span, id)| (*span, *id))
    }

    /// The members that a struct literal leaves to their defaults, by position, each with its default.
    pub fn defaults_taken(&self, literal: &Expression) -> Vec<(usize, DefinitionId)> {
        let (ExpressionKind::Struct { members, base: None, .. }, Some(Meaning::Constructor(id))) =
            (literal.kind(), self.meaning(literal.span))
        else {
            return Vec::new();
        };
        let given: HashSet<_> = members.iter().map(|(member, _)| self.position(member.span)).collect();
        let defaults = self.names.constructors[id].defaults.iter().enumerate();
        let left_out = defaults.filter(|(position, _)| !given.contains(position));
        left_out.filter_map(|(position, default)| Some((position, (*default)?))).collect()
    }

    /// What to say if no arm matches this subject of a `match`, where that can happen.
    pub fn missing_arm(&self, subject: &Expression) -> Option<&str> {
        self.facts.missing_arms.get(&subject.span).map(String::as_str)
    }

    /// The builtin that an expression names.
    pub fn builtin(&self, expression: &Expression) -> Option<Builtin> {
        self.facts.builtin(&self.names, expression)
    }

    /// The generics of a function whose kind of number it must be told.
    pub fn kinds(&self, definition: DefinitionId) -> &[TypeId] {
        &self.facts.schemes[definition].kinds
    }

    /// What those generics stand for at one use of the function. In a recursive call they stand for themselves.
    pub fn kind_arguments(&self, definition: DefinitionId, span: Span) -> Vec<TypeId> {
        let arguments = self.facts.kind_arguments.get(&span).map_or(self.kinds(definition), Vec::as_slice);
        arguments.iter().map(|argument| self.facts.terms.find(*argument)).collect()
    }
}

impl Facts {
    fn builtin(&self, names: &Names, expression: &Expression) -> Option<Builtin> {
        match (expression.kind(), self.meanings.get(&expression.span)?) {
            (ExpressionKind::Name(_), Meaning::Definition(definition)) => Builtin::of(&names.definitions[*definition]),
            _ => None,
        }
    }
}

/// How many parts a type may have for each level of nesting that the limits allow.
const PARTS_PER_LEVEL: usize = 20;
/// The level of the variables of an item, outside any `let`.
const ITEM_LEVEL: u32 = 1;

struct Checker<'a> {
    names: &'a Names,
    limits: &'a Limits,
    problems: &'a mut Vec<Diagnostic>,
    facts: Facts,
    declared: declaration::Declared,
    /// How many `let`s deep the checker is.
    level: u32,
    /// Those of the item at hand.
    generics: Vec<(Name, TypeId)>,
    /// The variables that a `let` binds, and whether the type of each has generics.
    locals: HashMap<Span, bool>,
    pending: Pending<'a>,
    recursion: recursion::Recursion,
    /// The definitions whose type has a `Num` only because nothing decided a literal.
    defaulted: HashSet<DefinitionId>,
    /// The struct, if the checker is in the default of a member.
    default_of: Option<DeclarationId>,
    /// Whether a limit has ended the checking.
    stopped: bool,
}

/// What is settled only once a whole item has been seen.
#[derive(Default)]
struct Pending<'a> {
    literals: Vec<TypeId>,
    accesses: Vec<member::Access<'a>>,
    coverage: Vec<coverage::Cases<'a>>,
}

/// The type that a place calls for, and why.
#[derive(Clone, Copy)]
struct Expected {
    id: TypeId,
    reason: Reason,
}

#[derive(Clone, Copy)]
enum Reason {
    Plain,
    /// Another place in the source, and what to say there.
    Because(Span, &'static str),
    /// A rule of the language.
    Rule(&'static str),
    /// It stands to the right of `<-`.
    Bind,
    /// It stands before a `;`.
    Statement,
}

impl From<TypeId> for Expected {
    fn from(id: TypeId) -> Self {
        Self { id, reason: Reason::Plain }
    }
}

impl Expected {
    fn because(id: TypeId, span: Span, text: &'static str) -> Self {
        Self { id, reason: Reason::Because(span, text) }
    }

    fn by_rule(id: TypeId, rule: &'static str) -> Self {
        Self { id, reason: Reason::Rule(rule) }
    }

    /// What is expected of a part, such as an entry of a list.
    fn part(self, id: TypeId) -> Self {
        Self { id, reason: if let Reason::Because(..) = self.reason { self.reason } else { Reason::Plain } }
    }
}

impl Checker<'_> {
    fn report(&mut self, problem: Diagnostic) {
        if self.problems.len() < MOST_PROBLEMS && !self.facts.terms.overflowed {
            self.problems.push(problem);
        }
    }

    /// Reports, once, that the types have grown past their bounds.
    fn check_size(&mut self, span: Span) {
        if self.facts.terms.overflowed && !std::mem::replace(&mut self.stopped, true) {
            let most = self.facts.terms.most_parts;
            self.problems.push(Diagnostic::limit("a type has grown too large").at(span).note(format!(
                "the limit is {most} parts, {PARTS_PER_LEVEL} for each level of nesting; `--max-nesting` raises it"
            )));
        }
    }

    fn fresh(&mut self) -> TypeId {
        self.fresh_with(Demands::NONE)
    }

    fn fresh_with(&mut self, demands: Demands) -> TypeId {
        self.facts.terms.add(Term::Variable(Variable { level: self.level, demands, rigid: None }))
    }

    fn apply(&mut self, head: Head, arguments: &[TypeId]) -> TypeId {
        self.facts.terms.apply(head, arguments)
    }

    /// The arguments of `id` if it is known to be of this shape, and else fresh variables.
    fn parts(&mut self, id: TypeId, head: Head, count: usize) -> Vec<TypeId> {
        match self.facts.terms.arguments(id, head).filter(|arguments| arguments.len() == count) {
            Some(arguments) => arguments.to_vec(),
            None if self.is_broken(id) => vec![term::BROKEN; count],
            None => (0..count).map(|_| self.fresh()).collect(),
        }
    }

    fn is_broken(&self, id: TypeId) -> bool {
        matches!(self.facts.terms.term(id), Term::Broken)
    }

    fn instantiate(&mut self, id: TypeId) -> TypeId {
        self.facts.terms.instantiate(id, self.level, &mut Default::default())
    }

    fn phrase(&self, id: TypeId) -> String {
        display::TypeWriter::phrase(&self.facts.terms, id)
    }

    fn declaration_of(&self, id: TypeId) -> Option<DeclarationId> {
        match self.facts.terms.head(id)? {
            Head::Declared(declaration) => Some(declaration),
            _ => None,
        }
    }
}
