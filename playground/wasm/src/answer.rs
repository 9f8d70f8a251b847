//! The events that answer each request.

use std::path::Path;

use prex::report::{html, margin, text};
use prex::{
    Analysis, Error, Example, ExplainOptions, Format, Item, ItemKind, Location, Model, Options, ProveOptions, Source,
    Symbol, syntax,
};
use serde_json::{Value, json};

use crate::{Page, emit};

pub fn answer(request: &Value) -> Result<(), Error> {
    let text = |key: &str| request[key].as_str().unwrap_or_default();
    let [line, column] = ["line", "column"].map(|key| request[key].as_u64().unwrap_or_default() as usize);
    let options = Options::default();
    let options = options.clone().host(Page(options.monitor));
    let folder = Path::new(text("name")).parent().unwrap_or(Path::new(""));
    let source = Source::decode(text("name"), text("text"), &options)?.in_folder(folder);
    let model = || Model::from_source(&source, &with_controls(options.clone(), request)?);
    match text("ask") {
        "start" => emit(&json!({
            "event": "start",
            "examples": Example::all().iter().map(example).collect::<Value>(),
            "keywords": syntax::KEYWORDS,
            "itemWords": syntax::ITEM_WORDS,
            "style": html::STYLE,
        })),
        // The controls have no part in this, or a bad value in one would hide them all.
        "check" => emit(&outline(&Model::from_source(&source, &options)?)),
        "symbol" => {
            let found = Analysis::new(&source, &options).symbol(line, column);
            emit(&json!({ "event": "symbols", "symbols": found.iter().map(symbol).collect::<Value>() }));
        }
        "completions" => {
            let found = Analysis::new(&source, &options).completions(line, column);
            emit(&json!({ "event": "symbols", "symbols": found.iter().map(symbol).collect::<Value>() }));
        }
        "run" => {
            let mut model = model()?;
            for item in model.items().to_vec().iter().filter(|item| item.kind != ItemKind::Param) {
                emit(&json!({ "event": "doing", "name": item.name }));
                emit(&result(item, &model.answer(item)));
            }
        }
        "eval" => {
            let mut question = model()?.question(text("expression"))?;
            let answer = question.answer();
            emit(&result(question.item(), &answer));
        }
        "explain" => {
            let mut how = ExplainOptions::default();
            how.assume.extend(filled(request, "assume").map(String::from));
            [how.invariant, how.states] = ["invariant", "states"].map(|name| filled(request, name).map(String::from));
            let derivation = model()?.explain(text("expression"), &how)?;
            emit(&json!({ "event": "html", "html": html::derivation(&derivation) }));
        }
        "prove" => {
            let mut how = ProveOptions::default();
            how.assume.extend(filled(request, "assume").map(String::from));
            how.invariants.extend(filled(request, "invariant").map(String::from));
            let proof = model()?.prove(text("expression"), &how)?;
            emit(&json!({ "event": "html", "html": proof.render(Format::Html) }));
        }
        "strategy" => {
            let mut options = with_controls(options.clone(), request)?;
            options.strategies = true;
            let mut question = Model::from_source(&source, &options)?.question(text("expression"))?;
            let answer = question.answer()?;
            emit(&json!({ "event": "html", "html": html::strategies(question.item(), &answer) }));
        }
        "witness" => {
            let runs = model()?.question(text("expression"))?.witnesses()?;
            emit(&json!({ "event": "text", "text": text::witnesses(&runs).to_string() }));
        }
        other => return Err(Error::mistake(format!("there is no request `{other}`"))),
    }
    Ok(())
}

/// The text of a box, unless that is blank.
fn filled<'a>(request: &'a Value, name: &str) -> Option<&'a str> {
    request[name].as_str().filter(|text| !text.trim().is_empty())
}

fn with_controls(mut options: Options, request: &Value) -> Result<Options, Error> {
    for (name, value) in request["params"].as_object().into_iter().flatten() {
        options = options.set(name, value.as_str().unwrap_or_default());
    }
    let options = filled(request, "field").into_iter().try_fold(options, Options::field_from_text)?;
    filled(request, "within").into_iter().try_fold(options, Options::within_from_text)
}

fn example(example: &Example) -> Value {
    json!({
        "name": example.path().to_string_lossy(),
        "summary": example.summary(),
        "text": example.text,
        "isRunnable": example.is_runnable(),
    })
}

fn outline(model: &Model) -> Value {
    let params = model.items().iter().filter(|item| item.kind == ItemKind::Param);
    // pGCL writes no starting values.
    let written = |item: &Item| if model.source().is_pgcl() { String::new() } else { item.expression().to_owned() };
    let params = params.map(|item| json!({ "name": item.name, "doc": item.doc, "written": written(item) }));
    json!({ "event": "outline", "params": params.collect::<Value>(), "field": model.field().map(ToString::to_string) })
}

fn result(item: &Item, answer: &Result<prex::Answer, Error>) -> Value {
    let notes = margin(item, answer);
    let notes =
        notes.iter().map(|note| json!({ "place": place(&note.location), "text": note.text, "isBad": note.is_bad }));
    let mut failures = answer.iter().flat_map(|answer| &answer.endings).flat_map(|endings| &endings.failures);
    json!({
        "event": "result",
        "html": html::answer(item, answer),
        "expression": item.expression(),
        "canExplain": item.kind == ItemKind::Query && answer.is_ok() && item.type_name == "Num" && !item.name.starts_with('?'),
        "hasChooser": answer.as_ref().is_ok_and(|answer| answer.has_chooser && answer.point.is_empty()),
        "canFail": failures.next().is_some(),
        "notes": notes.collect::<Value>(),
    })
}

fn symbol(symbol: &Symbol) -> Value {
    json!({
        "name": symbol.name,
        "kind": format!("{:?}", symbol.kind),
        "signature": symbol.signature,
        "doc": symbol.doc,
    })
}

pub fn problems(error: &Error) -> Value {
    let problems = error.problems().into_iter().map(|problem| {
        let first = problem.labels.first().map(|label| place(&label.location));
        json!({ "place": first, "message": problem.message, "hints": problem.hints })
    });
    problems.collect()
}

fn place(location: &Location) -> Value {
    json!({
        "file": location.file,
        "isBundled": location.is_bundled,
        "line": location.line,
        "column": location.column,
        "endLine": location.end_line,
        "endColumn": location.end_column,
    })
}
