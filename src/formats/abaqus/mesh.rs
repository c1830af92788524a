//! The cards that make nodes and elements.

use super::cards::{Card, Fields, number};
use super::placement::{self, Motion, Point, along};
use super::shapes::ElementType;
use super::{Class, Plan, Reader};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::input::Number;
use crate::handle::{EntityType, Handle};

/// Where the entities of a card go.
#[derive(Clone, Copy)]
struct Target<'a> {
    motion: &'a Motion,
    /// The set that the card names.
    set: Option<usize>,
}

/// The numbers of an element, by which `*ELGEN` copies it.
type Numbered = (std::rc::Rc<ElementType>, Vec<i64>);

impl Reader<'_> {
    fn current(&self) -> usize {
        self.scopes.len() - 1
    }

    fn target<'a>(&mut self, plan: &'a Plan, card: &Card, class: Class) -> Target<'a> {
        let name = card.option(if class == Class::Node { "NSET" } else { "ELSET" });
        let set = name.map(|name| self.sets.define(self.scopes.len() - 1, class, name));
        Target { motion: &plan.motion, set }
    }

    /// Numbers an entity of the current scope.
    fn enter(&mut self, class: Class, id: i64, entity: Handle, target: Target) -> Result<()> {
        let scope = self.current();
        if self.scopes[scope].numbers[class as usize].insert(id, entity)?.is_some() {
            return Err(Error::malformed(format!("the {} {id} is defined twice", class.name())));
        }
        if let Some(set) = target.set {
            self.sets.add(set, scope, id);
        }
        // A one-node element's number must not replace its vertex's own.
        match class == Class::Node || entity.entity_type().is_element() {
            true => self.builder.set_ids_from(entity, id),
            false => Ok(()),
        }
    }

    /// Reads the scope's nodes, and its node sets if any nodes may be made from them.
    pub(super) fn nodes(&mut self, plan: &Plan) -> Result<()> {
        let generates = plan.cards.iter().any(|card| matches!(&*card.keyword, "NGEN" | "NFILL"));
        self.points = generates.then(Default::default);
        let mut system = Motion::NONE;
        for card in &plan.cards {
            let result = match card.keyword.as_str() {
                "SYSTEM" => Motion::of_system(card).map(|motion| system = motion),
                "NODE" => self.listed_nodes(plan, card, &system),
                "NGEN" | "NFILL" => self.generated_nodes(plan, card),
                "NSET" if generates && card.option("ELSET").is_none() => {
                    self.set(card, Class::Node)
                }
                _ => Ok(()),
            };
            result.map_err(|error| card.blame(error))?;
        }
        let scope = self.current();
        self.scopes[scope].numbers[Class::Node as usize].index_vertices();
        Ok(())
    }

    fn node(&mut self, id: i64, point: Point, target: Target) -> Result<()> {
        if let Some(points) = &mut self.points {
            points.insert(id, point);
        }
        let (scope, point) = (self.current(), target.motion.apply(point));
        let earlier = self.scopes[scope].numbers[Class::Node as usize].get(id);
        if let Some(vertex) = earlier.filter(|_| point.iter().all(|value| value.is_finite())) {
            if self.moved.is_empty() {
                self.builder.warn(format!(
                    "the node {id} is defined twice; of any such, the last definition holds"
                ));
            }
            self.moved.push((vertex, point));
            target.set.into_iter().for_each(|set| self.sets.add(set, scope, id));
            return Ok(());
        }
        let vertex = self.builder.add_vertex(point)?;
        self.enter(Class::Node, id, Handle::vertex(vertex.into()), target)
    }

    fn listed_nodes(&mut self, plan: &Plan, card: &Card, system: &Motion) -> Result<()> {
        let (target, rectangular) =
            (self.target(plan, card, Class::Node), placement::rectangular(card)?);
        card.lines(|mut fields| {
            self.is_spatial = self.is_spatial || fields.clone().nth(3).is_some();
            let (id, point) = (fields.number("a node number")?, fields.point()?);
            if !fields.is_blank() {
                self.builder.warn("the normals of nodes are dropped");
            }
            self.node(id, system.apply(rectangular(point)), target)
        })
    }

    fn generated_nodes(&mut self, plan: &Plan, card: &Card) -> Result<()> {
        let curved = card.option("LINE").is_some_and(|line| !line.eq_ignore_ascii_case("L"));
        if curved || card.option("SINGULAR").or(card.option("TWOSTEP")).is_some() {
            let message = "nodes can only be generated along straight lines, evenly or with BIAS";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let bias = card.option("BIAS").map_or(Ok(1.0), |bias| number(bias.as_bytes(), "a bias"))?;
        let target = self.target(plan, card, Class::Node);
        card.lines(|mut fields| {
            if card.keyword == "NFILL" {
                let mut bound =
                    || self.node_numbers(self.current(), fields.next().unwrap_or_default());
                let (first, last) = (bound()?, bound()?);
                let intervals: u32 = fields.number("the number of intervals")?;
                let step = fields.optional("an increment")?.unwrap_or(1);
                let mut ends = first.into_iter().zip(last);
                return ends
                    .try_for_each(|ends| self.fill(ends.into(), intervals, step, bias, target));
            }
            let ends: [i32; 2] = [fields.number("a node number")?, fields.number("a node number")?];
            let step: i32 = fields.optional("an increment")?.unwrap_or(1);
            let [first, last] = ends.map(i64::from);
            let whole = (last - first).checked_rem(step.into()) == Some(0);
            let intervals = whole.then(|| u32::try_from((last - first) / i64::from(step)).ok());
            let wrong = || Error::malformed("the increment does not lead to the last node");
            self.fill([first, last], intervals.flatten().ok_or_else(wrong)?, step, bias, target)
        })
    }

    /// Adds the nodes between two others. Each interval is `bias` times as long as the next.
    fn fill(
        &mut self,
        ends: [i64; 2],
        intervals: u32,
        step: i32,
        bias: f64,
        target: Target,
    ) -> Result<()> {
        self.spend(u64::from(intervals) + 1)?;
        let [from, to] = ends.map(|id| {
            let point = self.points.as_ref().and_then(|points| points.get(&id).copied());
            point.ok_or_else(|| Error::malformed(format!("the node {id} is not defined")))
        });
        let (from, to) = (from?, to?);
        let length = |n: u32| if bias == 1.0 { n.into() } else { 1.0 - bias.powf(-f64::from(n)) };
        for n in 1..intervals {
            let id = ends[0].saturating_add(i64::from(n) * i64::from(step));
            self.node(
                id,
                along(from, length(n) / length(intervals), along(to, -1.0, from)),
                target,
            )?;
        }
        if let Some(set) = target.set {
            ends.into_iter().for_each(|id| self.sets.add(set, self.scopes.len() - 1, id));
        }
        Ok(())
    }

    /// Reads the scope's elements, and the rest of its sets.
    pub(super) fn elements(&mut self, plan: &Plan) -> Result<()> {
        let generates = plan.cards.iter().any(|card| card.keyword == "ELGEN");
        let mut masters = generates.then(foldhash::HashMap::default);
        for card in &plan.cards {
            let result = match (card.keyword.as_str(), &mut masters) {
                ("ELEMENT", masters) => self.listed_elements(plan, card, masters.as_mut()),
                ("ELGEN", Some(masters)) => {
                    let target = self.target(plan, card, Class::Element);
                    card.lines(|fields| self.copy_element(fields, masters, target))
                }
                ("ELSET", _) => self.set(card, Class::Element),
                ("NSET", _) if card.option("ELSET").is_some() => self.nodes_of_elements(card),
                ("NSET", _) if self.points.is_none() => self.set(card, Class::Node),
                _ => Ok(()),
            };
            result.map_err(|error| card.blame(error))?;
        }
        Ok(())
    }

    fn listed_elements(
        &mut self,
        plan: &Plan,
        card: &Card,
        mut masters: Option<&mut foldhash::HashMap<i64, Numbered>>,
    ) -> Result<()> {
        let (name, target) = (card.required("TYPE")?, self.target(plan, card, Class::Element));
        let Some(of) = ElementType::named(name).map(std::rc::Rc::new) else {
            self.builder.warn(format!("elements of the unknown type {name:?} are dropped"));
            self.has_dropped = true;
            return Ok(());
        };
        let (scope, count) = (self.current(), of.order.len());
        let (mut open, mut nodes, mut ids) = (None, Vec::new(), Vec::new());
        let mut guessed = false;
        let wrong = |id, found| {
            Error::malformed(format!(
                "the element {id} has {found} nodes, and a {name} needs {count}"
            ))
        };
        card.lines_ahead(|mut fields, next| {
            let continued = fields.is_continued() || count > 8;
            let id = open.take().map_or_else(|| fields.number("an element number"), Ok)?;
            for field in fields.filter(|field| !field.is_empty()) {
                let (scope, node) = match i64::parse(field) {
                    Some(0) if of.is_connector => continue,
                    Some(node) => (scope, node),
                    None => {
                        let (scope, label) = self.qualified(scope, field);
                        (scope, number(label, "a node number")?)
                    }
                };
                if nodes.len() == count && of.has_extras {
                    self.builder
                        .warn(format!("the extra nodes of {name:?} elements are left out of them"));
                } else {
                    nodes.push(self.vertex(scope, node)?);
                    ids.push(node);
                }
            }
            if nodes.len() != count && !(of.is_connector && nodes.len() == 1) {
                open = Some(id);
                // Without a comma, a short element goes on only if the next line cannot be another.
                let fits = || (1..=count - nodes.len()).contains(&next().count());
                if nodes.len() > count || !(continued || fits()) {
                    return Err(wrong(id, nodes.len()));
                }
                if !continued && !std::mem::replace(&mut guessed, true) {
                    self.builder
                        .warn(format!("the element {id} is short, and goes on in the next line"));
                }
                return Ok(());
            }
            if let Some(masters) = &mut masters {
                masters.insert(id, (of.clone(), ids.clone()));
            }
            self.element(id, &of, &mut nodes, target)?;
            nodes.clear();
            ids.clear();
            Ok(())
        })?;
        open.map_or(Ok(()), |id| Err(wrong(id, nodes.len())))
    }

    fn vertex(&self, scope: usize, id: i64) -> Result<u32> {
        match self.scopes[scope].numbers[Class::Node as usize].vertex(id) {
            Some(index) => Ok(index),
            None => self.entity(scope, Class::Node, id).map(|vertex| vertex.index() as u32),
        }
    }

    fn element(
        &mut self,
        id: i64,
        of: &ElementType,
        nodes: &mut [u32],
        target: Target,
    ) -> Result<()> {
        let element = if let [node] = *nodes {
            self.builder.warn("one-node elements are kept as their vertices");
            Handle::new(EntityType::Vertex, node.into())
        } else {
            of.order.to_canonical(nodes);
            self.builder.add_element(of.shape, nodes)?
        };
        if of.is_shell {
            self.shells.insert(element);
        }
        self.enter(Class::Element, id, element, target)
    }

    /// Copies a master element along rows, columns and layers.
    fn copy_element(
        &mut self,
        mut fields: Fields,
        masters: &mut foldhash::HashMap<i64, Numbered>,
        target: Target,
    ) -> Result<()> {
        let (scope, master) = (self.current(), fields.number("an element number")?);
        let missing = || Error::malformed(format!("the element {master} is not defined"));
        let (of, ids) = masters.get(&master).cloned().ok_or_else(missing)?;
        // For each copy, how far its nodes' numbers and its own are from the master's.
        let mut offsets = vec![(0i64, 0i64)];
        for _ in 0..3 {
            let count: u32 = fields.optional("a number of elements")?.unwrap_or(1).max(1);
            let mut step =
                || fields.optional::<i32>("an increment").map(|n| i64::from(n.unwrap_or(1)));
            let (node_step, id_step) = (step()?, step()?);
            self.spend((offsets.len() as u64).saturating_mul((count - 1).into()))?;
            let moved =
                |n: i64| offsets.iter().map(move |at| (at.0 + n * node_step, at.1 + n * id_step));
            offsets = (0..count.into()).flat_map(moved).collect();
        }
        if let Some(set) = target.set {
            self.sets.add(set, scope, master);
        }
        for &(node_offset, offset) in &offsets[1..] {
            let ids: Vec<i64> = ids.iter().map(|id| id.saturating_add(node_offset)).collect();
            let mut nodes =
                ids.iter().map(|&id| self.vertex(scope, id)).collect::<Result<Vec<_>>>()?;
            self.element(master.saturating_add(offset), &of, &mut nodes, target)?;
            masters.insert(master.saturating_add(offset), (of.clone(), ids));
        }
        Ok(())
    }
}
