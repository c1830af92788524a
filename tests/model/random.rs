//! Random solver operations against a model that copies every step in full.

use std::collections::{BTreeMap, BTreeSet};

use meshstore::EntityType::{Edge, Vertex};
use meshstore::model::{self, *};
use meshstore::{ErrorKind, Handle, Mesh, Range, Result, Transaction};

use crate::workload::{self, Rng, Workload};

/// Two roots, then a child of the first.
const PATHS: [&str; 3] = ["A", "B", "A.C"];
const CLASSES: [Class; 4] = [Class::Node, Class::Element, Class::Condition, Class::Properties];
const VARIABLES: [(&str, On, Layout); 3] = [
    ("P", On::Nodes, Layout::new(Kind::Real, Shape::Scalar)),
    ("U", On::Nodes, Layout::new(Kind::Real, Shape::Vector(3))),
    ("S", On::Cells, Layout::new(Kind::Real, Shape::Vector(2)).with_points(2)),
];
const DENSITY: Variable<f64> = Variable::new("DENSITY");

type Column = BTreeMap<Handle, Vec<f64>>;

#[derive(Clone, Default)]
struct Declared {
    current: Column,
    /// `None` until the variable has had a history: then they are the current values.
    plain: Option<Column>,
    /// For each root that keeps them, the steps from 1 on.
    older: [Option<Vec<Column>>; 2],
    fixed: BTreeSet<Handle>,
}

#[derive(Clone, Default)]
struct Solver {
    /// Nodes that pad the columns, so that they take extents and patches. They have no values.
    padding: usize,
    next_id: i64,
    entities: BTreeMap<Handle, (Class, i64)>,
    members: [BTreeSet<Handle>; 3],
    variables: [Option<Declared>; 3],
    /// For each root, the step number and time of each step in the buffer.
    clocks: [Vec<(i64, f64)>; 2],
    assigned: BTreeMap<Handle, Handle>,
    densities: BTreeMap<Handle, f64>,
}

fn part(mesh: &Mesh, index: usize) -> Result<ModelPart> {
    ModelPart::open(mesh, PATHS[index])
}

fn key(variable: usize) -> Variable<'static, f64> {
    Variable::any_shape(VARIABLES[variable].0)
}

fn range<'a>(handles: impl IntoIterator<Item = &'a Handle>) -> Range {
    handles.into_iter().copied().collect()
}

impl Solver {
    fn of(&self, wanted: impl Fn(Class) -> bool) -> Vec<Handle> {
        self.entities
            .iter()
            .filter(|(_, (class, _))| wanted(*class))
            .map(|(&entity, _)| entity)
            .collect()
    }

    fn at(&self, location: On) -> Vec<Handle> {
        self.of(|class| {
            class != Class::Properties && (class == Class::Node) == (location == On::Nodes)
        })
    }

    fn join(&mut self, index: usize, entity: Handle) {
        self.members[index].insert(entity);
        self.members[index % 2].insert(entity);
    }

    /// Makes an entity. Cells lie on the two first nodes, which stay in both roots.
    fn create(&mut self, tx: &mut Transaction, index: usize, class: Class) -> Result<Handle> {
        self.next_id += 1;
        let (part, id) = (part(tx, index)?, self.next_id * 37 % 1009);
        let entity = match class {
            Class::Node => part.create_nodes(tx, &[id], [&[1.0]; 3])?.first(),
            Class::Properties => part.create_properties(tx, id)?.handle(),
            _ => {
                part.create_cells(tx, &CellType::new(class, "Bar"), Edge, &[id], &[37, 74])?.first()
            }
        };
        self.entities.insert(entity, (class, id));
        self.join(index, entity);
        Ok(entity)
    }

    fn edit_members(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let index = rng.usize(..3);
        let Some((&entity, &(class, id))) =
            rng.choice(self.entities.iter().skip(2)).filter(|_| rng.bool())
        else {
            return self.create(tx, index, rng.choice(CLASSES).unwrap()).map(drop);
        };
        match rng.u8(..4) {
            0 => {
                self.join(index, entity);
                part(tx, index)?.add(tx, class, &entity.into())
            }
            1 => {
                self.members[index].remove(&entity);
                self.members[if index == 0 { 2 } else { index }].remove(&entity);
                part(tx, index)?.remove(tx, &entity.into())
            }
            2 if class == Class::Node && self.members[index % 2].contains(&entity) => {
                let again = part(tx, index)?.create_nodes(tx, &[id], [&[0.0]; 3]);
                assert_eq!(again.unwrap_err().kind(), ErrorKind::AlreadyExists);
                Ok(())
            }
            _ => {
                self.forget(entity);
                tx.delete(&entity.into())
            }
        }
    }

    fn forget(&mut self, entity: Handle) {
        self.entities.remove(&entity);
        self.densities.remove(&entity);
        self.assigned.retain(|&cell, &mut properties| cell != entity && properties != entity);
        self.members.iter_mut().for_each(|members| members.retain(|&member| member != entity));
        for Declared { current, plain, older, fixed } in self.variables.iter_mut().flatten() {
            fixed.remove(&entity);
            for column in older.iter_mut().flatten().flatten().chain(plain).chain([current]) {
                column.remove(&entity);
            }
        }
    }

    fn edit_steps(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let (root, depth) = (rng.usize(..2), rng.usize(1..5));
        let advances = rng.u8(..4) > 0;
        let clock = &mut self.clocks[root];
        let (step, time) = (clock[0].0 + 1, clock[0].1 + rng.f64());
        for Declared { current, older, .. } in self.variables.iter_mut().flatten() {
            let Some(older) = &mut older[root] else { continue };
            if advances {
                older.insert(0, current.clone());
                older.pop();
            } else {
                older.resize(depth - 1, older.last().unwrap_or(current).clone());
            }
        }
        if advances {
            clock.insert(0, (step, time));
            clock.pop();
            return part(tx, root)?.advance_to(tx, time);
        }
        clock.resize(depth, *clock.last().unwrap());
        part(tx, root)?.set_buffer_depth(tx, depth)
    }

    fn edit_variable(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let (variable, root) = (rng.usize(..3), rng.usize(..2));
        let ((name, location, layout), part) = (VARIABLES[variable], part(tx, root)?);
        let chosen: Range = self.at(location).into_iter().filter(|_| rng.bool()).collect();
        let Some(declared) = &mut self.variables[variable] else {
            self.variables[variable] = Some(Declared::default());
            return model::declare(tx, name, layout);
        };
        let step = rng.usize(..self.clocks[root].len());
        let (field, column) = match (rng.u8(..16), &mut declared.older[root]) {
            (0, _) => {
                self.variables[variable] = None;
                return model::delete_variable(tx, name);
            }
            (1..4, _) => {
                let column = declared.plain.as_mut().unwrap_or(&mut declared.current);
                (Field::non_historical(tx, key(variable))?, column)
            }
            (_, older @ None) => {
                *older = Some(vec![declared.current.clone(); self.clocks[root].len() - 1]);
                declared.plain.get_or_insert_default();
                return part.add_historical(tx, key(variable), location);
            }
            (way @ 4..7, _) if location == On::Nodes => {
                let nodes = &chosen & &range(&self.members[root]);
                declared.fixed.retain(|&node| !nodes.contains(node));
                declared.fixed.extend(nodes.iter().filter(|_| way > 4));
                return if way > 4 {
                    part.fix(tx, key(variable), &nodes)
                } else {
                    part.free(tx, key(variable), &nodes)
                };
            }
            (7..10, Some(older)) if step > 0 => {
                (part.historical(tx, key(variable), step)?, &mut older[step - 1])
            }
            _ => (part.historical(tx, key(variable), 0)?, &mut declared.current),
        };
        let width = layout.components().unwrap();
        let values = Vec::from_iter((0..chosen.len() as usize * width).map(|_| rng.f64()));
        column.extend(chosen.iter().zip(values.chunks(width).map(Vec::from)));
        field.scatter(tx, &chosen, &values)
    }

    /// Changes all of `P` in place, as a solver does.
    fn sweep(&mut self, tx: &mut Transaction) -> Result<()> {
        let nodes = self.at(On::Nodes);
        let Some(declared) = self.variables[0].as_mut().filter(|p| p.older[0].is_some()) else {
            return Ok(());
        };
        nodes
            .into_iter()
            .for_each(|node| declared.current.entry(node).or_insert(vec![0.0])[0] += 1.0);
        let field = part(tx, 0)?.historical(tx, key(0), 0)?;
        field.update(tx, Vertex, |values, _| values.iter_mut().for_each(|value| *value += 1.0))
    }

    fn edit_properties(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let Some(handle) = rng.choice(self.of(|class| class == Class::Properties)) else {
            return Ok(());
        };
        let (properties, cell) = (Properties::from_handle(handle)?, rng.choice(self.at(On::Cells)));
        self.assigned.extend(cell.map(|cell| (cell, handle)));
        self.densities.insert(handle, rng.f64());
        properties.assign(tx, &range(&cell))?;
        properties.set(tx, DENSITY, self.densities[&handle])
    }

    fn check_variable(&self, mesh: &Mesh, variable: usize, declared: &Declared) -> Result<()> {
        let (name, location, layout) = VARIABLES[variable];
        let (entities, zeros) = (self.at(location), vec![0.0; layout.components().unwrap()]);
        let (field, plain) = (
            Field::non_historical(mesh, key(variable))?,
            declared.plain.as_ref().unwrap_or(&declared.current),
        );
        assert_eq!(
            &mesh.tags().tagged(field.tag(location)?)? & &range(&entities),
            range(plain.keys())
        );
        assert_eq!(
            field.gather(mesh, &range(plain.keys()))?,
            Vec::from_iter(plain.values().flatten().copied())
        );
        for (root, older) in declared.older.iter().enumerate() {
            let part = part(mesh, root)?;
            assert_eq!(
                part.historical_variables(mesh, location)?.contains(&name.into()),
                older.is_some()
            );
            let Some(older) = older else { continue };
            for (step, column) in [&declared.current].into_iter().chain(older).enumerate() {
                let expected =
                    entities.iter().flat_map(|entity| column.get(entity).unwrap_or(&zeros));
                let found =
                    part.historical(mesh, key(variable), step)?.gather(mesh, &range(&entities))?;
                assert_eq!(
                    found,
                    Vec::from_iter(expected.copied()),
                    "{name} of {root} at step {step}"
                );
            }
            if location == On::Nodes {
                assert_eq!(
                    part.fixed(mesh, key(variable))?,
                    range(&(&declared.fixed & &self.members[root]))
                );
            }
        }
        Ok(())
    }
}

impl Workload for Solver {
    fn set_up(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        PATHS.into_iter().try_for_each(|path| ModelPart::create(tx, path).map(drop))?;
        self.clocks = [vec![(0, 0.0)], vec![(0, 0.0)]];
        for _ in 0..2 {
            let node = self.create(tx, 0, Class::Node)?;
            part(tx, 1)?.add(tx, Class::Node, &node.into())?;
            self.join(1, node);
        }
        tx.add_vertices([&vec![0.0; self.padding]; 3].map(|axis| &axis[..]))?;
        (0..30).try_for_each(|_| self.edit(tx, rng))
    }

    fn edit(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        match rng.u8(..12) {
            0..3 => self.edit_members(tx, rng),
            3..6 => self.edit_steps(tx, rng),
            6 => self.sweep(tx),
            7 => self.edit_properties(tx, rng),
            _ => self.edit_variable(tx, rng),
        }
    }

    fn check(&self, mesh: &Mesh) -> Result<()> {
        for (index, members) in self.members.iter().enumerate() {
            let part = part(mesh, index)?;
            for class in CLASSES {
                let own = Vec::from_iter(
                    members.iter().copied().filter(|member| self.entities[member].0 == class),
                );
                assert_eq!(part.members(mesh, class)?, range(&own), "{class} of {index}");
                if let Some(last) = own.last() {
                    assert_eq!(part.get(mesh, class, self.entities[last].1)?, *last);
                }
            }
        }
        for (root, clock) in self.clocks.iter().enumerate() {
            let part = part(mesh, root)?;
            let read = |step| {
                part.info(mesh, step).and_then(|info| Ok((info.get(STEP)?, info.get(TIME)?)))
            };
            assert_eq!(
                &(0..part.buffer_depth(mesh)?).map(read).collect::<Result<Vec<_>>>()?,
                clock
            );
        }
        assert_eq!(model::variables(mesh)?.len(), self.variables.iter().flatten().count());
        for (variable, declared) in self.variables.iter().enumerate() {
            declared
                .iter()
                .try_for_each(|declared| self.check_variable(mesh, variable, declared))?;
        }
        for cell in self.at(On::Cells) {
            assert_eq!(
                Properties::of(mesh, cell)?.map(Properties::handle).as_ref(),
                self.assigned.get(&cell)
            );
        }
        for handle in self.of(|class| class == Class::Properties) {
            let density = Properties::from_handle(handle)?.values(mesh)?.find(DENSITY)?;
            assert_eq!(density.as_ref(), self.densities.get(&handle));
        }
        Ok(())
    }
}

#[test]
fn solver_state_matches_its_model_across_commits_restores_and_reopening() {
    workload::check_model(&Solver::default(), 0..4, 50);
    workload::check_model(&Solver { padding: 40_000, ..Solver::default() }, 4..6, 25);
}

#[test]
fn solver_state_survives_power_cuts_and_failing_disks() {
    assert!(workload::check_crashes(&Solver { padding: 2_000, ..Solver::default() }, 0..2, 8) > 50);
    assert!(workload::check_faults(&Solver::default(), 2..3, 12) > 20);
}
