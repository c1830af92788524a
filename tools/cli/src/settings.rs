//! What `get` and `set` act on: process info and mesh-wide values, found by name, and their text.

use std::str::FromStr;

use meshstore::model::{Complex, Datum, ModelPart, Shape, Variable};
use meshstore::{Mesh, Storage, TagInfo, TagSpec, Transaction, Value, ValueType};
use serde_json::{Value as Json, json};

use crate::output::{Failure, Outcome, number};

/// Calls a generic function with the Rust type of a tag of numbers or bytes.
macro_rules! by_type {
    ($info:expr, $function:ident $arguments:tt) => {
        match $info.value_type() {
            ValueType::I8 => $function::<i8> $arguments,
            ValueType::I16 => $function::<i16> $arguments,
            ValueType::I32 => $function::<i32> $arguments,
            ValueType::I64 => $function::<i64> $arguments,
            ValueType::U16 => $function::<u16> $arguments,
            ValueType::U32 => $function::<u32> $arguments,
            ValueType::U64 => $function::<u64> $arguments,
            ValueType::F32 => $function::<f32> $arguments,
            ValueType::F64 => $function::<f64> $arguments,
            _ => $function::<u8> $arguments,
        }
    };
}

/// Where a value is kept.
#[derive(Clone, Copy, PartialEq)]
pub enum Holder {
    Info(ModelPart),
    Mesh,
}

impl Holder {
    /// The process info of a part, or else that of every root and then the mesh.
    pub fn all(mesh: &Mesh, part: Option<&str>) -> meshstore::Result<Vec<Self>> {
        Ok(match part {
            Some(name) => vec![Self::Info(ModelPart::open(mesh, name)?.root(mesh)?)],
            None => {
                ModelPart::roots(mesh)?.into_iter().map(Self::Info).chain([Self::Mesh]).collect()
            }
        })
    }

    /// The one holder that has a value of this name, if any has.
    pub fn find(mesh: &Mesh, part: Option<&str>, name: &str) -> Outcome<Option<Self>> {
        let mut found = Vec::new();
        for holder in Self::all(mesh, part)? {
            found.extend(holder.get(mesh, name)?.map(|_| holder));
        }
        // Process info can always be reached by --part, so a mesh-wide value goes first.
        if found.len() > 1 && !found.contains(&Self::Mesh) {
            let names = found.iter().map(|holder| holder.part(mesh).map(Option::unwrap_or_default));
            let names = names.collect::<Result<Vec<_>, _>>()?;
            return Err(Failure::Other(format!(
                "the parts {names:?} all have {name:?}; choose one with --part"
            )));
        }
        Ok(found.pop())
    }

    /// The failure for a name that nothing holds.
    pub fn unknown(mesh: &Mesh, part: Option<&str>, name: &str) -> Outcome<Failure> {
        let mut known = Vec::new();
        for holder in Self::all(mesh, part)? {
            known.extend(holder.names(mesh)?);
        }
        known.sort();
        known.dedup();
        Ok(meshstore::Error::unknown("process info or mesh-wide value", name, known).into())
    }

    pub fn part(self, mesh: &Mesh) -> meshstore::Result<Option<&str>> {
        match self {
            Self::Info(part) => part.path(mesh).map(Some),
            Self::Mesh => Ok(None),
        }
    }

    pub fn names(self, mesh: &Mesh) -> meshstore::Result<Vec<String>> {
        let Self::Info(part) = self else {
            let mut names = Vec::new();
            for info in mesh.tags().list()? {
                names.extend(self.get(mesh, info.name())?.map(|_| info.name().to_owned()));
            }
            return Ok(names);
        };
        Ok(part.info(mesh, 0)?.iter().map(|(name, _)| name.into()).collect())
    }

    /// A value as JSON, if there is one. A mesh-wide tag that was never set is null.
    pub fn get(self, mesh: &Mesh, name: &str) -> meshstore::Result<Option<Json>> {
        match self {
            Self::Info(part) => {
                let info = part.info(mesh, 0)?;
                let component = || info.find(Variable::<f64>::new(name)).ok().flatten().map(number);
                Ok(info.datum(name).ok().map(datum_json).or_else(component))
            }
            Self::Mesh if !mesh.tags().contains(name)? => Ok(None),
            Self::Mesh => match mesh.tags().info(name)? {
                info if info.value_type() == ValueType::Reference => Ok(None),
                info => by_type!(info, tag_json(mesh, info)),
            },
        }
    }

    /// Gives a value that exists other entries, of the type that it has.
    pub fn set(self, tx: &mut Transaction, name: &str, words: &[String]) -> Outcome {
        let Self::Info(part) = self else {
            let info = tx.tags().info(name)?.clone();
            if info.value_type() == ValueType::Text {
                let mut text = words.join(" ").into_bytes();
                text.resize(text.len().max(info.components().unwrap_or(0)), 0);
                return Ok(tx.tags_mut().set_mesh_value(info.tag()?, &text)?);
            }
            return by_type!(info, set_tag(tx, &info, words));
        };
        let mut info = part.info(tx, 0)?;
        let datum = match info.datum(name) {
            Ok(Datum::Real(shape, _)) => Datum::Real(*shape, parse(words)?),
            Ok(Datum::Integer(shape, _)) => Datum::Integer(*shape, parse(words)?),
            Ok(Datum::Complex(shape, _)) => match parse(words)?.as_chunks() {
                (pairs, []) => Datum::Complex(
                    *shape,
                    pairs.iter().map(|&[re, im]| Complex { re, im }).collect(),
                ),
                _ => return Err(Failure::Other("a complex number takes two numbers".into())),
            },
            Ok(Datum::Bool(_)) => Datum::Bool(parse_one(&words.join(" "))?),
            Ok(_) => Datum::Text(words.join(" ")),
            Err(_) => {
                return Ok(part.set_info(
                    tx,
                    Variable::<f64>::new(name),
                    parse_one(&words.join(" "))?,
                )?);
            }
        };
        info.insert(name, datum)?;
        Ok(part.replace_info(tx, &info)?)
    }

    /// Makes a value: of floats if all words are numbers, and otherwise of text.
    pub fn create(self, tx: &mut Transaction, name: &str, words: &[String]) -> Outcome {
        let numbers = parse::<f64>(words).ok();
        let Self::Info(part) = self else {
            let mut tags = tx.tags_mut();
            match numbers {
                Some(all) => tags.create(name, TagSpec::<f64>::mesh_wide(all.len())).map(drop),
                None => tags.create(name, TagSpec::mesh_wide(1).variable_length().text()).map(drop),
            }?;
            return self.set(tx, name, words);
        };
        let shape = if words.len() == 1 { Shape::Scalar } else { Shape::Vector(words.len()) };
        let datum = numbers.map_or(Datum::Text(words.join(" ")), |all| Datum::Real(shape, all));
        let mut info = part.info(tx, 0)?;
        info.insert(name, datum)?;
        Ok(part.replace_info(tx, &info)?)
    }
}

fn parse_one<T: FromStr>(word: &str) -> Outcome<T> {
    let expected = std::any::type_name::<T>();
    word.parse().map_err(|_| Failure::Other(format!("{word:?} is not of the type {expected}")))
}

fn parse<T: FromStr>(words: &[String]) -> Outcome<Vec<T>> {
    words.iter().map(|word| parse_one(word)).collect()
}

fn set_tag<T: Value + FromStr>(tx: &mut Transaction, info: &TagInfo, words: &[String]) -> Outcome {
    Ok(tx.tags_mut().set_mesh_value(info.tag()?, &parse::<T>(words)?)?)
}

fn shaped(shape: Shape, mut entries: Vec<Json>) -> Json {
    match shape {
        Shape::Scalar => entries.pop().unwrap_or_default(),
        Shape::Matrix(_, columns @ 1..) => entries.chunks(columns).collect(),
        _ => entries.into(),
    }
}

fn datum_json(datum: &Datum) -> Json {
    match datum {
        Datum::Real(shape, all) => shaped(*shape, all.iter().copied().map(number).collect()),
        Datum::Integer(shape, all) => shaped(*shape, all.iter().copied().map(number).collect()),
        Datum::Complex(shape, all) => {
            shaped(*shape, all.iter().map(|z| json!([number(z.re), number(z.im)])).collect())
        }
        Datum::Bool(value) => json!(value),
        Datum::Text(text) => json!(text),
        other => json!(format!("{other:?}")),
    }
}

fn tag_json<T>(mesh: &Mesh, info: &TagInfo) -> meshstore::Result<Option<Json>>
where
    T: Value + Into<Json> + ToString,
{
    let (tags, tag) = (mesh.tags(), info.tag::<T>()?);
    let value = tags.mesh_value(tag)?;
    // A field's default is not a value of the mesh.
    if info.storage() != Storage::MeshWide
        && value.map(<[T]>::as_ptr) == tags.default_of(tag)?.map(<[T]>::as_ptr)
    {
        return Ok(None);
    }
    let shape = if info.components() == Some(1) { Shape::Scalar } else { Shape::Varying };
    Ok(Some(match value {
        None => Json::Null,
        Some(_) if info.value_type() == ValueType::Text => {
            let bytes = tags.mesh_value(info.tag::<u8>()?)?.unwrap_or_default();
            String::from_utf8_lossy(bytes).trim_end_matches('\0').into()
        }
        Some(entries) => shaped(shape, entries.iter().copied().map(number).collect()),
    }))
}

/// A value as the words that `set` takes.
pub fn words(value: &Json) -> String {
    match value {
        Json::Null => "-".into(),
        Json::String(text) => text.clone(),
        Json::Array(entries) => Vec::from_iter(entries.iter().map(words)).join(" "),
        other => other.to_string(),
    }
}
