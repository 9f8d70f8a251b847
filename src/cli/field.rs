//! The ways to name a prime on the command line.

use num_bigint::BigUint;

use crate::api::{Error, ErrorKind, Model, Options, Source};
use crate::diagnostic::Diagnostic;
use crate::engine::Datum;

/// The two curves' names stand for their scalar fields, over which circuits are written.
const NAMES: [(&str, &str); 7] = [
    ("babybear", "2013265921"),
    ("koalabear", "2130706433"),
    ("mersenne31", "2147483647"),
    ("goldilocks", "18446744069414584321"),
    ("stark252", "3618502788666131213697322783095070105623107215331596699973092056135872020481"),
    ("bn254", "21888242871839275222246405745257275088548364400416034343698204186575808495617"),
    ("bls12-381", "52435875175126190479447740508185965837690552500527637822603658699938581184513"),
];

/// Reads a number, a name or a constant expression. Whether it is a prime is for the engine to say.
pub fn size(text: &str, options: &Options) -> Result<BigUint, Error> {
    let text = text.trim();
    let named = NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    if let Ok(size) = named.map_or(text, |(_, digits)| digits).parse() {
        return Ok(size);
    }
    let bare = Options { limits: options.limits.clone(), monitor: options.monitor.clone(), ..Options::default() };
    let nothing = Source::decode("<field>", &[], &bare.limits)?;
    let answer = Model::load_expression(&nothing, &bare, text).and_then(|(mut model, item)| model.answer(&item));
    let size = match answer.as_ref().map(|answer| &answer.value) {
        Ok(Datum::Num(number)) if number.is_integer() => number.numer().to_biguint(),
        Err(error) if error.kind() == ErrorKind::Limit => return Err(error.clone()),
        _ => None,
    };
    size.ok_or_else(|| {
        let names = NAMES.map(|(name, _)| name).join(", ");
        let hint = format!("give a prime such as `17`, a formula such as `2^31-1`, or one of {names}");
        Diagnostic::mistake(format!("`{text}` is not the size of a field")).hint(hint).into()
    })
}
