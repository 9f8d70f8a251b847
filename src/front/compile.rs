//! The front end as a whole: from the text of a main file to a core program.

use crate::base::diagnostic::{Diagnostic, MOST_PROBLEMS};
use crate::base::host::Host;
use crate::base::limits::Limits;
use crate::base::source::{FileId, SourceFile, Sources, Span};
use crate::base::spelling::closest;
use crate::front::load::load;
use crate::front::lower::{Lowering, field};
use crate::front::names::{Body, DefinitionId, Meaning, Names, Namespace};
use crate::front::pgcl::{self, translate};
use crate::front::syntax::ast::{Expression, Path, ValueRole};
use crate::front::syntax::{normalise_name, parse_expression};
use crate::front::types::Checked;
use crate::ir::{self, GlobalId};

/// One level of pGCL becomes at most so many levels of Prex.
const TRANSLATED_NESTING: usize = 4;

pub struct Request<'a> {
    /// What messages call the main file.
    pub name: &'a str,
    pub text: &'a str,
    /// Where the files that it uses are looked for.
    pub folder: Option<&'a std::path::Path>,
    /// Names of params, and the expressions that take the place of their values.
    pub settings: &'a [(String, String)],
    pub limits: &'a Limits,
    pub host: &'a dyn Host,
}

/// A main file and all that it uses, read and checked. Any number of expressions can then be compiled in it.
#[derive(Debug)]
pub struct Loaded {
    checked: Checked,
    field: Option<ir::FieldDeclaration>,
    pub limits: Limits,
    /// The params that have been given other values.
    pub settings: Vec<String>,
    /// The main file, if it is pGCL. What has been checked is then its translation.
    pub pgcl: Option<pgcl::ast::Program>,
}

/// Some expressions, with as much of the loaded program as they reach.
#[derive(Debug)]
pub struct Compiled {
    pub program: ir::Program,
    /// One for each expression.
    pub expressions: Vec<Entry>,
    /// The last of its definitions are the expressions.
    pub checked: Checked,
}

/// Something that can be evaluated.
#[derive(Clone, Debug)]
pub struct Entry {
    pub global: GlobalId,
    pub type_text: String,
}

#[derive(Clone, Debug)]
pub enum Item {
    Param {
        name: String,
        span: Span,
        doc: String,
        entry: Entry,
    },
    Query {
        name: String,
        span: Span,
        doc: String,
        entry: Entry,
    },
    /// `sides` are those of a comparison, which `entry` reuses.
    Check {
        span: Span,
        doc: String,
        entry: Entry,
        sides: Option<(GlobalId, GlobalId)>,
        diagnosis: Option<crate::front::lower::Diagnosis>,
    },
}

impl Loaded {
    /// Adds to `sources` every text that it reads. It reports all the problems of the first phase that has any.
    pub fn new(sources: &mut Sources, request: &Request) -> Result<Self, Vec<Diagnostic>> {
        let mut main = add_text(sources, request.name, request.text);
        let (mut limits, mut pgcl) = (request.limits.clone(), None);
        if pgcl::is_pgcl(request.name) {
            let program = pgcl::parse_program(main, request.text, &limits).map_err(in_order)?;
            for directive in &program.directives {
                let warning = format!(
                    "{}: `{}` is for Prodigy, and does nothing here",
                    line_of(sources, *directive),
                    sources.text(*directive)
                );
                sources.warnings.push(warning);
            }
            main = sources.add_translation(main, translate::file(&program));
            pgcl = Some(program);
            limits.nesting = limits.nesting.saturating_add(TRANSLATED_NESTING).saturating_mul(TRANSLATED_NESTING);
        }
        let limits = &limits;
        let (modules, mut problems) = load(sources, main, request.folder, limits, request.host);
        let mut settings = Vec::new();
        for (name, text) in request.settings {
            let file = add_text(sources, &format!("<--set {name}>"), text);
            let setting = match &pgcl {
                Some(program) => translated_setting(sources, program, name, file, request.limits),
                None => Ok((name.clone(), file)),
            };
            match setting {
                Ok((name, file)) => {
                    settings.extend(parse(sources, file, limits, &mut problems).map(|value| (name, value)))
                }
                Err(problem) => problems.push(problem),
            }
        }
        if !problems.is_empty() {
            return Err(in_order(problems));
        }

        let field = modules
            .last()
            .and_then(|main| field::declaration(&main.items, limits).map_err(|found| problems.push(found)).ok());
        let mut names = Names::collect(modules, &mut problems);
        let set = settings.iter().map(|(name, _)| name.clone()).collect();
        for (name, value) in settings {
            problems.extend(set_param(&mut names, &name, value).err());
        }
        let checked = Checked::new(names, limits, &mut problems);
        if !problems.is_empty() {
            return Err(in_order(problems));
        }
        for assignment in &checked.assignments {
            if !sources.file(assignment.span.file).bundled && pgcl.is_none() {
                sources.warnings.push(assignment.warning(sources));
            }
        }
        Ok(Self { checked, field: field.flatten(), limits: limits.clone(), settings: set, pgcl })
    }

    /// As [`Self::compile`], for expressions in the notation of the main file.
    pub fn compile_written(&self, sources: &mut Sources, expressions: &[String]) -> Result<Compiled, Vec<Diagnostic>> {
        let Some(program) = &self.pgcl else { return self.compile(sources, expressions) };
        let mut files = Vec::new();
        for text in expressions {
            // A question's text is its name.
            let squeezed = |text: &str| text.split_whitespace().collect::<String>();
            if let Some(position) =
                program.questions.iter().position(|own| squeezed(sources.text(own.span)) == squeezed(text))
            {
                files.push(add_text(sources, "<expression>", &translate::question_name(position)));
                continue;
            }
            let file = add_text(sources, "<expression>", text);
            let (parsed, _) =
                pgcl::parse_expression(program, file, text, &self.limits).map_err(|problem| vec![problem])?;
            files.push(sources.add_translation(file, translate::expression(program, &parsed)));
        }
        self.compile_files(sources, &files)
    }

    /// Compiles Prex expressions that see what the main file sees, and adds their texts to the `sources` it was loaded into.
    pub fn compile(&self, sources: &mut Sources, expressions: &[String]) -> Result<Compiled, Vec<Diagnostic>> {
        let files: Vec<_> = expressions.iter().map(|text| add_text(sources, "<expression>", text)).collect();
        self.compile_files(sources, &files)
    }

    /// The same, for texts that are among the sources already.
    pub fn compile_files(&self, sources: &Sources, files: &[FileId]) -> Result<Compiled, Vec<Diagnostic>> {
        let (limits, mut problems) = (&self.limits, Vec::new());
        let parsed = files.iter().filter_map(|file| parse(sources, *file, limits, &mut problems)).collect();
        if !problems.is_empty() {
            return Err(in_order(problems));
        }
        let checked = self.checked.with_expressions(parsed, limits, &mut problems);
        if !problems.is_empty() {
            return Err(in_order(problems));
        }
        let mut lowering = Lowering::new(&checked);
        let added = self.checked.names.definitions.len()..checked.names.definitions.len();
        let expressions = added.map(|id| entry(&checked, id, lowering.global(id))).collect();
        let program = self.finish(lowering);
        Ok(Compiled { program, expressions, checked })
    }

    /// The params, queries and checks of the main file, in order, and the program that computes them.
    pub fn lower_items(&self) -> (ir::Program, Vec<Item>) {
        let checked = &self.checked;
        let (mut lowering, mut items) = (Lowering::new(checked), Vec::new());
        let definitions = checked.names.definitions.iter().enumerate();
        for (id, definition) in definitions.filter(|(_, definition)| definition.module == checked.names.main()) {
            let (name, span, doc) = (definition.name.text.to_string(), definition.span, definition.doc.clone());
            match &definition.body {
                Body::Value { item, .. } if item.role == ValueRole::Param => {
                    items.push(Item::Param { name, span, doc, entry: entry(checked, id, lowering.global(id)) });
                }
                Body::Value { item, .. } if item.role == ValueRole::Query => {
                    items.push(Item::Query { name, span, doc, entry: entry(checked, id, lowering.global(id)) });
                }
                Body::Check(condition) => {
                    let (global, sides) = lowering.check(id, condition);
                    items.push(Item::Check {
                        span,
                        doc,
                        entry: entry(checked, id, global),
                        sides,
                        diagnosis: lowering.diagnosis(condition),
                    });
                }
                _ => {}
            }
        }
        (self.finish(lowering), items)
    }

    /// The names that the main file sees, sorted, with their types.
    pub fn names_in_scope(&self) -> Vec<(String, String)> {
        let (names, main) = (&self.checked.names, self.checked.names.main());
        let mut visible = names.visible(main, Namespace::Values, None);
        visible.sort_unstable();
        visible.dedup();
        let typed = |name: &str| {
            let meaning = names.find(main, Namespace::Values, &name.into()).ok()?;
            Some((name.into(), type_text(&self.checked, meaning)))
        };
        visible.into_iter().filter_map(typed).collect()
    }

    fn finish(&self, lowering: Lowering) -> ir::Program {
        ir::Program { field: self.field.clone(), ..lowering.finish() }
    }
}

fn line_of(sources: &Sources, span: Span) -> String {
    let file = sources.file(span.file);
    format!("{}:{}", file.name, 1 + file.text[..span.start as usize].matches('\n').count())
}

/// The name and the text of a `--set` for a pGCL file, in Prex.
fn translated_setting(
    sources: &mut Sources,
    program: &pgcl::ast::Program,
    name: &str,
    file: FileId,
    limits: &Limits,
) -> Result<(String, FileId), Diagnostic> {
    let name = normalise_name(name);
    let Some(variable) = program.variables.get(&name) else {
        let problem = Diagnostic::mistake(format!("there is no variable or parameter `{name}` to set"));
        let known: Vec<&str> = program.variables.keys().map(|known| &**known).collect();
        return Err(match closest(&name, known.iter().copied()) {
            Some(similar) => problem.hint(format!("did you mean `{similar}`?")),
            None if known.is_empty() => problem,
            None => problem.hint(format!("the file declares `{}`", known.join("`, `"))),
        });
    };
    let (value, sort) = pgcl::parse_expression(program, file, &sources.file(file).text, limits)?;
    let is_truth = variable.sort == pgcl::ast::Sort::Bool;
    if is_truth != (sort == pgcl::ast::Sort::Bool) {
        let wanted = if is_truth { "`true` or `false`" } else { "a number" };
        return Err(Diagnostic::mistake(format!("`{name}` needs {wanted}")).label(value.span, ""));
    }
    Ok((translate::prex_name(&name), sources.add_translation(file, translate::setting(program, &name, &value))))
}

/// What can be learnt about a program whatever its mistakes. It is fit for looking things up, and not for lowering.
pub fn check_leniently(sources: &mut Sources, request: &Request) -> Checked {
    let main = add_text(sources, request.name, request.text);
    let (modules, _) = load(sources, main, request.folder, request.limits, request.host);
    let names = Names::collect(modules, &mut Vec::new());
    Checked::new(names, request.limits, &mut Vec::new())
}

fn parse(sources: &Sources, file: FileId, limits: &Limits, problems: &mut Vec<Diagnostic>) -> Option<Expression> {
    parse_expression(file, &sources.file(file).text, limits).map_err(|found| problems.extend(found)).ok()
}

pub fn add_text(sources: &mut Sources, name: &str, text: &str) -> FileId {
    sources.add(SourceFile { name: name.into(), text: text.into(), bundled: false })
}

fn in_order(mut problems: Vec<Diagnostic>) -> Vec<Diagnostic> {
    problems.sort_by_key(|problem| problem.labels.first().map(|label| label.span));
    problems.dedup();
    problems.truncate(MOST_PROBLEMS);
    if let Some(last) = problems.get_mut(MOST_PROBLEMS - 1) {
        last.notes.push(format!("only the first {MOST_PROBLEMS} problems are shown"));
    }
    problems
}

fn set_param(names: &mut Names, name: &str, value: Expression) -> Result<(), Diagnostic> {
    let find = |names: &Names, name: &str| {
        let (qualifier, name) =
            name.split_once("::").map_or((None, name), |(module, name)| (Some(module.into()), name));
        match names.find(names.main(), Namespace::Values, &Path { qualifier, name: name.into() }) {
            Ok(Meaning::Definition(id)) => Some(id),
            _ => None,
        }
    };
    let is_param = |body: &Body| matches!(body, Body::Value { item, .. } if item.role == ValueRole::Param);
    let found = find(names, &normalise_name(name));
    if let Some(id) = found.filter(|id| is_param(&names.definitions[*id].body))
        && let Body::Value { setting, .. } = &mut names.definitions[id].body
    {
        *setting = Some(value);
        return Ok(());
    }
    let mut params = names.visible(names.main(), Namespace::Values, None);
    params.retain(|name| find(names, name).is_some_and(|id| is_param(&names.definitions[id].body)));
    params.sort_unstable();
    params.dedup();
    let mut problem = Diagnostic::mistake(format!("there is no param `{name}` to set"));
    if let Some(other) = found.map(|id| &names.definitions[id]).filter(|other| other.module == names.main()) {
        problem = problem.label(other.name.span, "this is not declared with `param`");
    }
    Err(match closest(name, params.iter().copied()) {
        Some(similar) => problem.hint(format!("did you mean `{similar}`?")),
        None if name == "field" => problem.hint("the prime is set with `--field P`"),
        None if params.is_empty() => problem.hint("the file has no params; one is declared as `param rounds = 2`"),
        None => problem.hint(format!("the params are `{}`", params.join("`, `"))),
    })
}

fn entry(checked: &Checked, id: DefinitionId, global: GlobalId) -> Entry {
    Entry { global, type_text: type_text(checked, Meaning::Definition(id)) }
}

fn type_text(checked: &Checked, meaning: Meaning) -> String {
    checked.type_of_meaning(meaning).map(|id| checked.type_text(id)).unwrap_or_default()
}
