//! The units of a field, from the powers of the base units that its nodes state.

use super::tree::{Children, Node};
use crate::error::Result;

#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("Kilogram", "kg"), ("Gram", "g"), ("Slug", "slug"), ("PoundMass", "lb"), ("Meter", "m"),
    ("Centimeter", "cm"), ("Millimeter", "mm"), ("Foot", "ft"), ("Inch", "in"), ("Second", "s"),
    ("Kelvin", "K"), ("Celsius", "degC"), ("Celcius", "degC"), ("Rankine", "degR"),
    ("Fahrenheit", "degF"), ("Degree", "deg"), ("Radian", "rad"),
];

/// Such as `kg m^-1 s^-2`. The base units are the field's, its solution's or else `outer`.
pub(super) fn of(
    field: &Node,
    solution: &Children,
    outer: Option<&Node>,
) -> Result<Option<String>> {
    let own = field.children()?;
    let bases = [&own, solution]
        .into_iter()
        .find_map(|nodes| nodes.labelled("DimensionalUnits_t").next())
        .or(outer);
    let class = own.text("DataClass_t")?.or(solution.text("DataClass_t")?);
    let (Some(bases), Some(powers), None | Some("Dimensional")) =
        (bases, own.labelled("DimensionalExponents_t").next(), class.as_deref())
    else {
        return Ok(None);
    };
    let factor = |(base, power): (String, f64)| {
        let symbol = SYMBOLS.iter().find(|row| row.0 == base)?.1;
        Some(if power == 1.0 { symbol.to_owned() } else { format!("{symbol}^{power}") })
    };
    let used = bases.names(32)?.into_iter().zip(powers.reals()?).filter(|(_, power)| *power != 0.0);
    Ok(used.map(factor).collect::<Option<Vec<_>>>().map(|factors| factors.join(" ")))
}
