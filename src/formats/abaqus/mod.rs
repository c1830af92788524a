//! Reads the mesh of an Abaqus input deck.
//!
//! Each instance is a scope with its own numbers and set names, and replays its part's cards. What
//! lies outside parts and instances is one more scope, which can refer to the others.

mod cards;
mod mesh;
mod placement;
mod sets;
mod shapes;

use std::collections::BTreeSet;

use foldhash::HashMap;

use self::cards::Card;
use self::placement::Motion;
use super::builder::{Builder, IdMap};
use super::input::Input;
use super::spool::too_large;
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{Handle, Range, Run};

/// Whether a number or a set is of nodes or of elements.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Class {
    Node,
    Element,
}

impl Class {
    fn name(self) -> &'static str {
        if self == Self::Node { "node" } else { "element" }
    }
}

/// The cards of one scope.
struct Plan<'a> {
    /// Empty for the deck as a whole.
    name: &'a str,
    motion: Motion,
    cards: Vec<&'a Card<'a>>,
}

#[derive(Default)]
struct Scope {
    /// By [`Class`].
    numbers: [IdMap; 2],
}

struct Reader<'a> {
    builder: &'a mut Builder,
    /// The last one is being read.
    scopes: Vec<Scope>,
    /// By upper-case name.
    instances: HashMap<String, usize>,
    sets: sets::Sets,
    /// The local coordinates of the last scope's nodes, if it generates others from them.
    points: Option<HashMap<i64, placement::Point>>,
    /// How many more entities or set members may come from lines that do not list them.
    allowance: u64,
    /// The nodes that were defined again, each with its last position.
    moved: Vec<(Handle, placement::Point)>,
    shells: Range,
    /// Whether a node has three coordinates. Without that, a deck means plane elements by shells.
    is_spatial: bool,
    /// Whether elements were dropped, so that a number may name none.
    has_dropped: bool,
}

/// Whether the file starts with a keyword or a comment, and is no other solver's deck.
pub(super) fn recognises(file: &super::detect::Probe) -> bool {
    file.first_line().is_some_and(|line| line.rest().starts_with(b"*"))
        && !file.head().contains(&0)
        && !["*KEYWORD", "* FLAC3D"].iter().any(|start| file.starts(start))
}

pub(super) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let included = boxcar::Vec::new();
    let cards = cards::split(input, &included, builder)?;
    let plans = plan(&cards, builder)?;
    let bytes =
        included.iter().map(|(_, file)| file.bytes().len()).sum::<usize>() + input.bytes().len();
    let allowance = builder.scratch().bound((1 << 24) + 64 * bytes) as u64;
    let (scopes, instances, sets, moved, shells, is_spatial, has_dropped) = Default::default();
    let mut reader = Reader {
        builder,
        scopes,
        instances,
        sets,
        points: None,
        allowance,
        moved,
        shells,
        is_spatial,
        has_dropped,
    };
    let mut contents: Vec<(&str, Vec<Run>)> = Vec::new();
    for (number, plan) in plans.iter().enumerate() {
        reader.builder.progress(number, plans.len());
        reader.instances.insert(plan.name.to_uppercase(), number);
        reader.scopes.push(Scope::default());
        reader.nodes(plan)?;
        reader.elements(plan)?;
        if !plan.name.is_empty() {
            let elements = &reader.scopes[number].numbers[Class::Element as usize];
            contents.push((plan.name, elements.within(i64::MIN..=i64::MAX)));
        }
    }
    if reader.builder.vertex_count() == 0 {
        return Err(Error::malformed("the deck defines no nodes"));
    }
    let moved = std::mem::take(&mut reader.moved);
    reader
        .builder
        .then(|tx, _| moved.into_iter().try_for_each(|(node, to)| tx.set_position(node, to)));
    reader.groups(&plans, contents)
}

/// Sorts the cards into scopes, of which the deck as a whole comes last.
fn plan<'a>(cards: &'a [Card], builder: &mut Builder) -> Result<Vec<Plan<'a>>> {
    let scope = |name| Plan { name, motion: Motion::NONE, cards: Vec::new() };
    let (mut parts, mut instances, mut whole) = (Vec::new(), Vec::new(), scope(""));
    let (mut open, mut dropped) = (Vec::<&Card>::new(), BTreeSet::new());
    let (mut names, mut title) = (BTreeSet::new(), Vec::new());
    for card in cards {
        let fault = |message: String| Err(card.blame(Error::malformed(message)));
        let inside = open.last().map_or("", |card| card.keyword.as_str());
        match card.keyword.as_str() {
            "PART" | "INSTANCE" | "ASSEMBLY" if matches!(inside, "PART" | "INSTANCE") => {
                return fault(format!("*END {inside} is missing before this line"));
            }
            "ASSEMBLY" => open.push(card),
            keyword @ ("PART" | "INSTANCE") => {
                let name = card.required("NAME")?;
                if !names.insert((keyword, name.to_uppercase())) {
                    return fault(format!("the name {name:?} is defined twice"));
                }
                match keyword {
                    "PART" => parts.push(scope(name)),
                    _ => instances.push((card, scope(name))),
                }
                open.push(card);
            }
            end @ ("ENDPART" | "ENDINSTANCE" | "ENDASSEMBLY") => match &end[3..] {
                ended if ended == inside => drop(open.pop()),
                ended => return fault(format!("*END {ended} has no *{ended}")),
            },
            "NCOPY" | "NMAP" | "ELCOPY" | "IMPORT" | "SYMMETRICMODELGENERATION" => {
                let message = format!("*{} makes or moves mesh, and cannot be read", card.keyword);
                return Err(card.blame(Error::new(ErrorKind::Unsupported, message)));
            }
            "NODE" | "ELEMENT" | "NSET" | "ELSET" | "SURFACE" | "SYSTEM" | "NGEN" | "NFILL"
            | "ELGEN" => {
                let owner = match inside {
                    "PART" => parts.last_mut(),
                    "INSTANCE" => instances.last_mut().map(|instance| &mut instance.1),
                    _ => None,
                };
                owner.unwrap_or(&mut whole).cards.push(card);
            }
            "HEADING" => card.lines(|fields| {
                title.push(fields.map(super::input::decode_name).collect::<Vec<_>>().join(", "));
                Ok(())
            })?,
            "PREPRINT" => {}
            other if other.starts_with("END") => {}
            other => drop(dropped.insert(other)),
        }
    }
    if let Some(card) = open.last() {
        let message = format!("this *{} never ends: the deck is cut off", card.keyword);
        return Err(card.blame(Error::malformed(message)));
    }
    if !title.is_empty() {
        builder.put_text("title", None, &title.join("\n"))?;
    }
    if !dropped.is_empty() {
        let shown: Vec<_> = dropped.iter().take(12).map(|word| format!("*{word:.30}")).collect();
        let more = if shown.len() < dropped.len() { " and others" } else { "" };
        builder.warn(format!("cards that are not mesh are dropped: {}{more}", shown.join(", ")));
    }
    let mut plans = instantiate(parts, instances, builder)?;
    plans.push(whole);
    Ok(plans)
}

/// Gives each instance its part's cards. A deck without instances gets its parts as they are.
fn instantiate<'a>(
    parts: Vec<Plan<'a>>,
    instances: Vec<(&Card, Plan<'a>)>,
    builder: &mut Builder,
) -> Result<Vec<Plan<'a>>> {
    if instances.is_empty() {
        return Ok(parts);
    }
    let by_name: HashMap<_, _> =
        parts.iter().map(|part| (part.name.to_uppercase(), part)).collect();
    let mut unused: BTreeSet<_> =
        parts.iter().filter(|p| !p.cards.is_empty()).map(|p| p.name).collect();
    let mut plans = Vec::new();
    for (card, own) in instances {
        let name = card.required("PART")?;
        let unknown =
            || card.blame(Error::unknown("part", name, parts.iter().map(|part| part.name)));
        let part = by_name.get(&name.to_uppercase()).ok_or_else(unknown)?;
        unused.remove(part.name);
        let cards = [&part.cards[..], &own.cards].concat();
        plans.push(Plan { motion: Motion::of_instance(card)?, cards, ..own });
    }
    unused
        .iter()
        .for_each(|name| builder.warn(format!("the part {name:?} has no instance and is dropped")));
    Ok(plans)
}

impl Reader<'_> {
    /// Splits the instance, if any, off `instance.label`.
    fn qualified<'f>(&self, scope: usize, field: &'f [u8]) -> (usize, &'f [u8]) {
        let instance = |dot: usize| {
            let name = cards::name(&field[..dot]).to_uppercase();
            Some((*self.instances.get(&name).filter(|_| !name.is_empty())?, &field[dot + 1..]))
        };
        memchr::memrchr_iter(b'.', field).find_map(instance).unwrap_or((scope, field))
    }

    fn entity(&self, scope: usize, class: Class, id: i64) -> Result<Handle> {
        let missing = || Error::malformed(format!("the {} {id} is not defined", class.name()));
        self.scopes[scope].numbers[class as usize].get(id).ok_or_else(missing)
    }

    /// Pays for `count` things that a short line makes.
    fn spend(&mut self, count: u64) -> Result<()> {
        let too_many = || too_large("the deck generates far more than its size accounts for");
        self.allowance = self.allowance.checked_sub(count).ok_or_else(too_many)?;
        Ok(())
    }
}
