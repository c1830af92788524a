//! Node sets, element sets and surfaces.
//!
//! A set may name entities that are defined later, so it holds numbers until the deck is read.

use foldhash::{HashMap, HashSet};

use super::cards::{self, Card};
use super::{Class, Plan, Reader, shapes};
use crate::error::{Error, Result};
use crate::formats::input::Number;
use crate::formats::sides::Sides;
use crate::handle::{Handle, Range, Run};

/// The numbers from `first` to `last` in one scope.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    scope: usize,
    first: i64,
    last: i64,
}

struct Set {
    name: String,
    scope: usize,
    class: Class,
    spans: Vec<Span>,
    /// The members that are known without a number.
    entities: Range,
}

#[derive(Default)]
pub(super) struct Sets {
    all: Vec<Set>,
    by_name: HashMap<(usize, Class, String), usize>,
    /// How each upper-case name was first spelled.
    spellings: HashMap<String, String>,
}

impl Sets {
    /// The set of this name, which is added if it is new.
    pub(super) fn define(&mut self, scope: usize, class: Class, name: &str) -> usize {
        *self.by_name.entry((scope, class, name.to_uppercase())).or_insert_with(|| {
            let name = self.spellings.entry(name.to_uppercase()).or_insert(name.to_owned()).clone();
            self.all.push(Set { name, scope, class, spans: Vec::new(), entities: Range::new() });
            self.all.len() - 1
        })
    }

    pub(super) fn add(&mut self, set: usize, scope: usize, id: i64) {
        let spans = &mut self.all[set].spans;
        match spans.last_mut() {
            Some(span) if span.scope == scope && span.last.checked_add(1) == Some(id) => {
                span.last = id
            }
            _ => spans.push(Span { scope, first: id, last: id }),
        }
    }

    fn find(&self, scope: usize, class: Class, name: &[u8]) -> Result<usize> {
        let name = cards::name(name);
        let known = self.all.iter().filter(|set| set.class == class).map(|set| &set.name);
        let unknown = || Error::unknown(&format!("{} set", class.name()), &name, known);
        self.by_name.get(&(scope, class, name.to_uppercase())).copied().ok_or_else(unknown)
    }
}

impl Reader<'_> {
    /// The scope that a card's numbers belong to.
    fn scope_of(&self, card: &Card) -> Result<usize> {
        let Some(name) = card.option("INSTANCE") else { return Ok(self.scopes.len() - 1) };
        let unknown = || Error::unknown("instance", name, self.instances.keys());
        self.instances.get(&name.to_uppercase()).copied().ok_or_else(unknown)
    }

    /// Reads an `*NSET` or `*ELSET` that lists or generates its members.
    pub(super) fn set(&mut self, card: &Card, class: Class) -> Result<()> {
        let (own, scope) = (self.scopes.len() - 1, self.scope_of(card)?);
        let set = self.sets.define(own, class, card.required(&card.keyword)?);
        if card.option("GENERATE").is_some() {
            return card.lines(|mut fields| {
                let (first, last): (i64, i64) =
                    (fields.number("a number")?, fields.number("a number")?);
                match fields.optional::<u32>("an increment")?.unwrap_or(1) {
                    _ if last < first => return Err(Error::malformed("the range runs backwards")),
                    0 | 1 => self.sets.all[set].spans.push(Span { scope, first, last }),
                    step => {
                        self.spend(last.abs_diff(first) / u64::from(step))?;
                        (first..=last)
                            .step_by(step as usize)
                            .for_each(|id| self.sets.add(set, scope, id));
                    }
                }
                Ok(())
            });
        }
        card.lines(|fields| {
            for field in fields.filter(|field| !field.is_empty()) {
                let (scope, label) = self.qualified(scope, field);
                if let Some(id) = i64::parse(label) {
                    self.sets.add(set, scope, id);
                    continue;
                }
                let other = self.sets.find(scope, class, label);
                let other =
                    other.or_else(|error| self.sets.find(own, class, field).or(Err(error)))?;
                let Set { spans, entities, .. } = &self.sets.all[other];
                let (spans, entities) = (spans.clone(), entities.runs().to_vec());
                self.spend((spans.len() + entities.len()) as u64)?;
                self.sets.all[set].spans.extend(spans);
                entities.into_iter().for_each(|run| self.sets.all[set].entities.insert(run));
            }
            Ok(())
        })
    }

    /// Reads an `*NSET` of the nodes of an element set.
    pub(super) fn nodes_of_elements(&mut self, card: &Card) -> Result<()> {
        let set = self.sets.define(self.scopes.len() - 1, Class::Node, card.required("NSET")?);
        let elements =
            self.named(self.scope_of(card)?, Class::Element, card.required("ELSET")?.as_bytes())?;
        let mut nodes: Vec<Handle> = self.sets.all[set].entities.iter().collect();
        for element in elements.iter() {
            match element.entity_type().is_element() {
                true => nodes.extend(
                    self.builder.nodes_of(element)?.iter().map(|&n| Handle::vertex(n.into())),
                ),
                false => nodes.push(element),
            }
        }
        self.sets.all[set].entities = nodes.into_iter().collect();
        Ok(())
    }

    /// The numbers in a node set, in ascending order.
    pub(super) fn node_numbers(&mut self, scope: usize, name: &[u8]) -> Result<Vec<i64>> {
        let spans = self.sets.all[self.sets.find(scope, Class::Node, name)?].spans.clone();
        spans
            .iter()
            .try_for_each(|span| self.spend(span.last.abs_diff(span.first).saturating_add(1)))?;
        let mut ids: Vec<i64> = spans.into_iter().flat_map(|span| span.first..=span.last).collect();
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    /// The entities of a set, and whether all that it numbers exist.
    fn members(&self, set: usize) -> (Range, bool) {
        let Set { class, spans, entities, .. } = &self.sets.all[set];
        let (mut runs, mut complete) = (entities.runs().to_vec(), true);
        for span in spans {
            let found =
                self.scopes[span.scope].numbers[*class as usize].within(span.first..=span.last);
            complete &=
                found.iter().map(|run| run.len()).sum::<u64>() > span.last.abs_diff(span.first);
            runs.extend(found);
        }
        (runs.into_iter().collect(), complete)
    }

    /// The entity that a field numbers, or those of the set that it names.
    fn named(&mut self, scope: usize, class: Class, field: &[u8]) -> Result<Range> {
        let (scope, label) = self.qualified(scope, field);
        let entities = match i64::parse(label) {
            Some(id) => match self.entity(scope, class, id) {
                Err(_) if class == Class::Element && self.has_dropped => Range::new(),
                entity => entity?.into(),
            },
            None => self.members(self.sets.find(scope, class, label)?).0,
        };
        self.spend(entities.len())?;
        Ok(entities)
    }

    /// Makes a group of each set, each surface and each instance.
    pub(super) fn groups(
        &mut self,
        plans: &[Plan],
        instances: Vec<(&str, Vec<Run>)>,
    ) -> Result<()> {
        let mut groups = Vec::new();
        for set in 0..self.sets.all.len() {
            let ((members, complete), name) = (self.members(set), self.sets.all[set].name.clone());
            if !complete {
                self.builder
                    .warn(format!("numbers in the set {name:?} that name nothing are dropped"));
            }
            groups.push((name, self.sets.all[set].scope, members));
        }
        let mut sides = Sides::default();
        let mut surfaces = HashMap::default();
        for (scope, plan) in plans.iter().enumerate() {
            for card in plan.cards.iter().filter(|card| card.keyword == "SURFACE") {
                let name = card.required("NAME")?;
                let name = *surfaces.entry(name.to_uppercase()).or_insert(name);
                match self.surface(scope, card, &mut sides)? {
                    Some(members) => groups.push((self.unclaimed(name, "surface"), scope, members)),
                    None => self
                        .builder
                        .warn(format!("the surface {name:?} lists no faces and is dropped")),
                }
            }
        }
        let mut scopes = HashMap::<&str, HashSet<usize>>::default();
        groups
            .iter()
            .for_each(|(name, scope, _)| _ = scopes.entry(name).or_default().insert(*scope));
        for (name, _, members) in &groups {
            self.group(name, members.runs());
        }
        // A name that several instances use also gets a group for each, as Abaqus would spell it.
        for (name, scope, members) in groups.iter().filter(|group| scopes[&*group.0].len() > 1) {
            let owner = Some(plans[*scope].name).filter(|it| !it.is_empty()).unwrap_or("Assembly");
            self.group(&format!("{owner}.{name}"), members.runs());
        }
        self.sets.spellings.extend(surfaces.into_keys().map(|name| (name, String::new())));
        for (name, elements) in instances {
            self.group(&self.unclaimed(name, "instance"), &elements);
        }
        Ok(())
    }

    /// Sets, surfaces and instances have separate names, and groups do not.
    fn unclaimed(&self, name: &str, kind: &str) -> String {
        let taken = self.sets.spellings.contains_key(&name.to_uppercase());
        if taken { format!("{name} ({kind})") } else { name.to_owned() }
    }

    fn group(&mut self, name: &str, members: &[Run]) {
        let group = self.builder.add_set(false);
        self.builder.name_set(group, name);
        members.iter().for_each(|&run| self.builder.add_members(group, run));
    }

    /// The sides or nodes of a surface, unless it is analytical or left for Abaqus to find.
    fn surface(&mut self, scope: usize, card: &Card, sides: &mut Sides) -> Result<Option<Range>> {
        let class = match card.option("TYPE").unwrap_or("ELEMENT").to_ascii_uppercase().as_str() {
            _ if card.option("COMBINE").or(card.option("CROP")).is_some() => return Ok(None),
            "ELEMENT" => Class::Element,
            "NODE" => Class::Node,
            _ => return Ok(None),
        };
        let (mut members, mut listed) = (Vec::new(), true);
        card.lines(|mut fields| {
            let Some(owners) = fields.next().filter(|field| !field.is_empty()) else {
                listed = false;
                return Ok(());
            };
            let label = cards::name(fields.next().unwrap_or_default()).to_uppercase();
            if class == Class::Node && !label.is_empty() {
                self.builder.warn("the weights of the nodes of surfaces are dropped");
            }
            let numbered = matches!(label.as_bytes(), [b'S', b'0'..=b'9']);
            for owner in self.named(scope, class, owners)?.iter() {
                let shape = owner.entity_type();
                let is_shell = self.is_spatial && self.shells.contains(owner);
                if numbered && is_shell {
                    self.builder
                        .warn("as in CalculiX, a shell's S1 and S2 are faces, S3 to S6 edges");
                } else if numbered && shape.dimension() == Some(1) {
                    self.builder.warn("a face of a beam stands for the whole beam");
                }
                match shapes::side(shape, is_shell, &label) {
                    _ if !shape.is_element() => members.push(owner),
                    Some(side) => members.push(sides.get(self.builder, owner, side)?),
                    None if matches!(&*label, "" | "INTERIOR" | "EDGE") => listed = false,
                    None => {
                        return Err(Error::malformed(format!("a {shape} has no face {label:?}")));
                    }
                }
            }
            Ok(())
        })?;
        Ok(listed.then(|| members.into_iter().collect()))
    }
}
