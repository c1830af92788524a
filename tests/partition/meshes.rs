//! A mesh with some of everything, and a listing of all that a mesh holds.

use std::path::Path;

use meshstore::EntityType::{self, Edge, Hex, Polyhedron, Quad, Tri, Vertex};
use meshstore::links::{Links, LinksMut};
use meshstore::model::{Class, DELTA_TIME, ModelPart, On, Variable};
use meshstore::{
    Handle, Mesh, Range, Reference, Result, SetKind, Snapshot, Store, TagSpec, Transaction,
    ValueType, adjacency, generate,
};

const HEAT: Variable<f64> = Variable::new("heat");

pub fn build(path: &Path, fill: impl FnOnce(&mut Transaction) -> Result<()>) -> Snapshot {
    let store = Store::create(path).unwrap();
    let mut tx = store.transaction().unwrap();
    fill(&mut tx).unwrap();
    tx.commit().unwrap();
    store.snapshot().unwrap()
}

pub fn cube(folder: &Path, side: u64) -> Snapshot {
    build(&folder.join("cube.mstore"), |tx| generate::hex_box(tx, [side; 3]).map(drop))
}

pub fn rich(folder: &Path) -> Snapshot {
    build(&folder.join("rich.mstore"), |tx| {
        let mut random = fastrand::Rng::with_seed(9);
        let hexes = Range::from(generate::hex_box(tx, [5, 4, 3])?);
        let far =
            tx.add_vertices([&[2., 3., 2., 2., 5.], &[0., 0., 1., 0., 5.], &[0., 0., 0., 1., 5.]])?;
        let far = Vec::from_iter(far.iter());
        let mut faces = Vec::new();
        for corners in [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]] {
            faces.push(tx.add_element(Tri, &corners.map(|corner| far[corner]))?);
        }
        tx.add_element(Polyhedron, &faces)?;
        tx.add_element(Edge, &[Handle::vertex(5), far[0]])?;
        for hex in hexes.iter().step_by(7) {
            let bottom = Vec::from_iter(tx.nodes(hex)?[..4].iter().map(|node| node.index()));
            tx.add_sides(Quad, 4, &bottom)?;
        }
        let vertices = tx.entities(Vertex)?;
        let all = Vec::from_iter((&(&vertices | &hexes) | &tx.entities(Quad)?).iter());
        let mut any = || all[random.usize(..all.len())];

        let mut ties = LinksMut::create(tx, "ties", 3)?;
        let mut last = None;
        for number in 0..12 {
            last = Some(ties.add(&[Some(any()), Some(any()), last.filter(|_| number % 3 > 0)])?);
        }
        ties.update_index()?;
        adjacency::add_explicit(tx, Handle::new(Hex, 0), Handle::new(Hex, 59))?;
        tx.ids_mut().scatter(&hexes, &Vec::from_iter((0..60).map(|id| 1000 - 3 * id)))?;

        let mut sets = tx.sets_mut();
        let some = sets.create_group("some", &(0..30).map(|_| any()).collect())?;
        let path = sets.create(SetKind::Ordered)?;
        sets.add_in_order(
            path,
            &Vec::from_iter((0..60).map(|at| if at == 7 { some } else { any() })),
        )?;
        sets.set_name(path, Some("path"))?;
        sets.add_child(some, path)?;
        sets.create_group("corner", &Handle::new(Hex, 0).into())?;

        let mut tags = tx.tags_mut();
        let stress = tags.create("stress", TagSpec::<f32>::dense(2))?;
        tags.scatter(stress, &hexes, &Vec::from_iter((0..120).map(|at| at as f32)))?;
        let twin = tags.create("twin", TagSpec::<Reference>::sparse(1))?;
        let note = tags.create("note", TagSpec::sparse(1).variable_length().text())?;
        let flag = tags.create("flag", TagSpec::bits(3))?;
        for number in 0..10 {
            tags.set(twin, any(), &[any().into()])?;
            tags.set_text(note, any(), &"ab".repeat(number + 1))?;
            tags.set(flag, any(), &[number as u8 % 8])?;
        }
        tags.set(twin, some, &[any().into()])?;
        tags.set_mesh_value(twin, &[any().into()])?;

        let part = ModelPart::create(tx, "Solid")?;
        part.add(tx, Class::Node, &vertices)?;
        part.set_buffer_depth(tx, 2)?;
        part.add_historical(tx, HEAT, On::Nodes)?;
        part.set_info(tx, DELTA_TIME, 0.5)?;
        part.fix(tx, HEAT, &vertices.iter().step_by(5).collect())?;
        for step in [1.0, 2.0] {
            part.advance(tx)?;
            let values = Vec::from_iter(vertices.iter().map(|it| step * it.index() as f64));
            part.historical(tx, HEAT, 0)?.scatter(tx, &vertices, &values)?;
        }
        Ok(())
    })
}

/// One line for each thing that a [`rich`] mesh, or a part of it, holds.
pub fn listing(mesh: &Mesh) -> Result<Vec<String>> {
    let (mut lines, sets, tags) = (Vec::new(), mesh.sets(), mesh.tags());
    let (part, ties) = (ModelPart::find(mesh, "Solid")?.unwrap(), Links::open(mesh, "ties")?);
    for &entity_type in EntityType::ALL {
        for block in mesh.blocks(entity_type) {
            lines.push(format!("{:?} {}", block.handles(), block.is_side()));
        }
        for entity in mesh.entities(entity_type)?.iter() {
            let mut line = format!("{entity} {:?} ", mesh.ids().get(entity)?);
            line += &match entity_type {
                Vertex => {
                    let old = part.historical(mesh, HEAT, 1)?.get(mesh, entity)?;
                    format!(
                        "{:?}",
                        (mesh.position(entity)?, old, part.is_fixed(mesh, HEAT, entity)?)
                    )
                }
                EntityType::Link => format!("{:?}", ties.slots_of(entity)?),
                EntityType::Set => {
                    let (name, children) = (sets.name(entity)?, sets.children(entity, 1)?);
                    format!("{name:?} {children:?} {:?}", sets.members_in_order(entity)?)
                }
                _ => format!("{:?} {:?}", mesh.nodes(entity)?, adjacency::explicit(mesh, entity)?),
            };
            for info in tags.list()? {
                line += &match info.value_type() {
                    ValueType::F32 => format!(" {:?}", tags.get(info.tag::<f32>()?, entity)?),
                    ValueType::F64 => format!(" {:?}", tags.get(info.tag::<f64>()?, entity)?),
                    ValueType::Reference => {
                        format!(" {:?}", tags.get(info.tag::<Reference>()?, entity)?)
                    }
                    _ => format!(" {:?}", tags.get(info.tag::<u8>()?, entity)?),
                };
            }
            lines.push(line);
        }
    }
    lines.push(format!("{:?}", tags.mesh_value(tags.open::<Reference>("twin")?)?));
    lines.push(format!("{:?} {}", part.info(mesh, 1)?, ties.index_is_current()?));
    Ok(lines)
}

pub fn assert_same(a: &Mesh, b: &Mesh) {
    let (a, b) = (listing(a).unwrap(), listing(b).unwrap());
    a.iter().zip(&b).for_each(|(a, b)| assert_eq!(a, b));
    assert_eq!(a.len(), b.len());
}
