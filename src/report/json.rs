//! Answers and errors for scripts. `docs/json.md` promises these shapes.

use num_rational::BigRational;
use num_traits::Zero;
use serde_json::{Map, Value, json};

pub use super::estimate::json as estimate;
use super::number::decimal;
pub use super::statistics::json as statistics;
pub use super::sweep::json as sweep;
pub use super::witness::json as witness;
use crate::api::{Answer, Endings, Error, ErrorKind, Item, ItemKind, Location, Remark};
use crate::engine::Datum;

/// The version of these shapes. It rises only when a script that reads the old shape could break.
pub const VERSION: u32 = 1;
/// Common parsers refuse to nest much beyond 128 arrays and objects, and one level of a value takes up to three.
const DEEPEST: usize = 32;

/// A value, with its numbers as strings.
pub fn value(datum: &Datum) -> Value {
    nested(datum, 0)
}

fn nested(datum: &Datum, depth: usize) -> Value {
    let inner = |datum: &Datum| nested(datum, depth + 1);
    let all = |data: &[Datum]| data.iter().map(inner).collect::<Value>();
    match datum {
        Datum::Bool(truth) => json!(truth),
        Datum::Num(_) | Datum::Field(_) => json!(datum.to_string()),
        Datum::Enclosure(enclosure) => json!({ "low": exact(&enclosure.low), "high": exact(&enclosure.high) }),
        Datum::Str(text) => json!(text),
        Datum::Opaque(what) => json!({ "opaque": what }),
        _ if depth == DEEPEST => json!({ "source": datum.to_string() }),
        Datum::Tuple(entries) | Datum::List(entries) => all(entries),
        Datum::Map(entries) => {
            json!({ "entries": entries.iter().map(|(key, value)| vec![inner(key), inner(value)]).collect::<Value>() })
        }
        Datum::Variant(name, arguments) => json!({ "constructor": name, "arguments": all(arguments) }),
        Datum::Struct(name, members) => {
            let members: Map<_, _> = members.iter().map(|(name, member)| (name.clone(), inner(member))).collect();
            json!({ "struct": name, "members": members })
        }
        Datum::Distribution(distribution) => {
            let outcomes = distribution.outcomes.iter();
            let outcomes = outcomes.map(|(value, mass)| json!({ "value": inner(value), "probability": exact(mass) }));
            json!({
                "outcomes": outcomes.collect::<Value>(),
                "failed": exact(&distribution.failed),
                "discarded": exact(&distribution.discarded),
                "endless": exact(&distribution.endless),
            })
        }
    }
}

fn exact(number: &BigRational) -> Value {
    json!(number.to_string())
}

pub(super) fn location(location: &Location) -> Value {
    json!({ "file": location.file, "line": location.line, "column": location.column })
}

/// A query or check with its value, or with the errors that stand in its place.
pub fn result(item: &Item, answer: &Result<Answer, Error>) -> Value {
    let mut result = json!({
        "kind": if item.kind == ItemKind::Check { "check" } else { "query" },
        "name": item.name,
        "type": item.type_name,
        "location": location(&item.location),
    });
    match answer {
        Err(error) => result["errors"] = errors(error).into(),
        Ok(answer) => {
            add_value(&mut result, &answer.value);
            if let Some((left, right)) = &answer.sides {
                result["left"] = value(left);
                result["right"] = value(right);
            }
            if !answer.point.is_empty() {
                result["point"] =
                    answer.point.iter().map(|(name, entry)| json!({ "name": name, "value": value(entry) })).collect();
            }
            if let Some(part) = &answer.false_part {
                result["false_part"] = part.as_str().into();
            }
            result["endings"] = answer.endings.iter().map(endings).collect();
            if !answer.strategies.is_empty() {
                result["strategies"] = answer.strategies.iter().map(super::strategy::json).collect();
            }
        }
    }
    result
}

/// Gives an object a `value`, and for a number also a `decimal`.
pub(super) fn add_value(object: &mut Value, datum: &Datum) {
    object["value"] = value(datum);
    if let Datum::Num(number) = datum {
        object["decimal"] = decimal(number).text.into();
    }
}

fn endings(endings: &Endings) -> Value {
    let failures = endings.failures.iter().map(|failure| {
        json!({
            "label": failure.label,
            "location": location(&failure.location),
            "probability": exact(&failure.probability),
        })
    });
    let mut object = json!({
        "location": location(&endings.location),
        "failures": failures.collect::<Value>(),
        "discarded": exact(&endings.discarded),
        "endless": exact(&endings.endless),
    });
    if !endings.cut_off.is_zero() {
        object["cut_off"] = exact(&endings.cut_off);
    }
    object
}

/// One object for each problem of an error.
pub fn errors(error: &Error) -> Vec<Value> {
    let remarks = |remarks: &[Remark]| -> Value {
        remarks.iter().map(|remark| json!({ "text": remark.text, "location": location(&remark.location) })).collect()
    };
    let problems = error.problems().into_iter().map(|problem| {
        json!({
            "kind": if problem.kind == ErrorKind::Mistake { "mistake" } else { "limit" },
            "message": problem.message,
            "location": problem.labels.first().map(|label| location(&label.location)),
            "labels": remarks(&problem.labels),
            "notes": problem.notes,
            "hints": problem.hints,
            "calls": remarks(&problem.calls),
            "draws": remarks(&problem.draws),
        })
    });
    problems.collect()
}

/// The text of a document. JSON allows raw control characters above ASCII, which a terminal might obey.
pub fn text(document: &Value) -> String {
    let mut text = String::new();
    for character in format!("{document:#}\n").chars() {
        match character != '\n' && crate::base::printable::is_hidden(character) {
            true => text.extend(character.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}"))),
            false => text.push(character),
        }
    }
    text
}
