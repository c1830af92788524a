//! Typed variables, their history, fixity and process info.

use meshstore::EntityType::{Edge, Vertex};
use meshstore::ErrorKind::{InvalidInput, Limit, NotFound, TypeMismatch};
use meshstore::inspect::{Stats, Summary};
use meshstore::model::On::{Cells, Nodes};
use meshstore::model::{self, *};
use meshstore::{Range, Result, Store, TagSpec};

use crate::{DISPLACEMENT, PRESSURE, line, new_store, refused};

#[test]
fn step_zero_is_the_only_field_that_a_history_shows() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let (part, _) = line(&mut tx, "Bar", 2)?;
    part.set_buffer_depth(&mut tx, 3)?;
    part.add_historical(&mut tx, PRESSURE, Nodes)?;
    let [now, before, earlier] =
        [0, 1, 2].map(|step| part.historical(&tx, PRESSURE, step).unwrap());
    now.write(&mut tx, Vertex, &[1.0, 2.0])?;
    part.advance(&mut tx)?;
    assert_eq!(now.slice(&tx, Vertex)?, [1.0, 2.0]);
    now.update(&mut tx, Vertex, |values, mesh| {
        values[1] = 5.0 * before.slice(mesh, Vertex).unwrap()[1]
    })?;
    tx.commit()?;

    let mesh = store.snapshot()?;
    let steps = [&now, &before, &earlier].map(|field| field.slice(&mesh, Vertex).unwrap());
    assert_eq!(steps, [[1.0, 10.0], [1.0, 2.0], [0.0, 0.0]]);
    assert_eq!(Vec::from_iter(Summary::of(&mesh)?.fields.into_keys()), ["PRESSURE"]);
    assert_eq!(Stats::of(&mesh)?.fields["PRESSURE"].sum, 11.0);
    assert_eq!(mesh.tags().list()?.len(), 1);
    Ok(())
}

#[test]
fn a_restarted_program_finds_variables_by_name_and_adds_and_drops_some() -> Result<()> {
    const STRESS: Variable<[[f64; 2]; 2]> = Variable::at_points("STRESS", 2);
    const WAVE: Variable<Complex> = Variable::new("WAVE");
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let (part, nodes) = line(&mut tx, "Bar", 2)?;
    let cell =
        part.create_cells(&mut tx, &CellType::new(Class::Element, ""), Edge, &[1], &[10, 20])?;
    part.set_buffer_depth(&mut tx, 2)?;
    part.add_historical(&mut tx, STRESS, Cells)?;
    part.add_historical(&mut tx, WAVE, Nodes)?;
    let stresses = [[[1.0, 2.0], [3.0, 4.0]], [[5.0, 6.0], [7.0, 8.0]]];
    part.historical(&tx, STRESS, 0)?.scatter(&mut tx, &cell.into(), &stresses)?;
    part.historical(&tx, WAVE, 0)?.set(&mut tx, nodes.first(), Complex { re: 1.0, im: -1.0 })?;
    part.advance(&mut tx)?;
    tx.commit()?;
    let path = store.path().to_owned();
    store.close()?;

    let store = Store::open_writable(path)?;
    let mut tx = store.transaction()?;
    let part = ModelPart::open(&tx, "Bar")?;
    let described =
        model::variables(&tx)?.into_iter().map(|(name, layout)| format!("{name}: {layout}"));
    assert_eq!(Vec::from_iter(described), ["STRESS: real[2, 2] at 2 points", "WAVE: complex"]);
    let flat = |name| part.historical(&tx, Variable::<f64>::any_shape(name), 1);
    assert_eq!(flat("STRESS")?.slice(&tx, Edge)?, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]);
    assert_eq!(flat("WAVE")?.gather(&tx, &nodes.into())?, [1.0, -1.0, 0.0, 0.0]);
    let rows = part.historical(&tx, STRESS.component::<1>(), 1)?.gather(&tx, &cell.into())?;
    assert_eq!(rows, [[3.0, 4.0], [7.0, 8.0]]);

    model::delete_variable(&mut tx, "WAVE")?;
    part.add_historical(&mut tx, Variable::<i64>::new("WAVE"), Nodes)?;
    part.advance(&mut tx)?;
    assert_eq!(part.historical(&tx, Variable::<i64>::new("WAVE"), 1)?.slice(&tx, Vertex)?, [0, 0]);
    assert_eq!(part.historical_variables(&tx, Cells)?, ["STRESS"]);
    Ok(())
}

#[test]
fn components_are_reached_by_key_or_by_name_and_are_fixed_apart() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let (part, nodes) = line(&mut tx, "Bar", 2)?;
    let (first, by_name) = (nodes.first(), Variable::<f64>::new("DISPLACEMENT_Y"));
    part.add_historical(&mut tx, DISPLACEMENT, Nodes)?;
    part.historical(&tx, DISPLACEMENT, 0)?.set(&mut tx, first, [1.0, 2.0, 3.0])?;
    assert_eq!(part.historical(&tx, by_name, 0)?.get(&tx, first)?, 2.0);
    part.historical(&tx, DISPLACEMENT.z(), 0)?.scatter(&mut tx, &nodes.into(), &[8.0, 9.0])?;
    let all = part.historical(&tx, DISPLACEMENT, 0)?.slice(&tx, Vertex)?;
    assert_eq!(all, [[1.0, 2.0, 8.0], [0.0, 0.0, 9.0]]);

    part.fix(&mut tx, DISPLACEMENT, &nodes.into())?;
    part.free(&mut tx, by_name, &first.into())?;
    assert!(part.is_fixed(&tx, DISPLACEMENT.x(), first)?);
    assert!(!part.is_fixed(&tx, DISPLACEMENT.y(), first)?);
    assert_eq!(part.fixed(&tx, DISPLACEMENT)?, nodes.get(1).unwrap().into());
    Ok(())
}

#[test]
fn historical_and_non_historical_values_of_one_variable_stay_apart() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let (part, nodes) = line(&mut tx, "Bar", 2)?;
    let cell =
        part.create_cells(&mut tx, &CellType::new(Class::Element, ""), Edge, &[1], &[10, 20])?;
    let (node, cell) = (nodes.first(), cell.first());
    part.add_historical(&mut tx, PRESSURE, Nodes)?;
    part.historical(&tx, PRESSURE, 0)?.set(&mut tx, node, 1.0)?;
    let (plain, both) = (Field::non_historical(&tx, PRESSURE)?, Range::from_iter([node, cell]));
    assert_eq!(plain.get(&tx, node).unwrap_err().kind(), NotFound);
    plain.scatter(&mut tx, &both, &[2.0, 3.0])?;

    assert_eq!(plain.gather(&tx, &both)?, [2.0, 3.0]);
    assert_eq!(part.either(&tx, PRESSURE)?.gather(&tx, &both)?, [1.0, 3.0]);
    assert_eq!(part.historical(&tx, PRESSURE, 0)?.get(&tx, cell).unwrap_err().kind(), NotFound);
    assert_eq!(tx.tags().gather(tx.tags().open::<f64>("PRESSURE")?, &both)?, [1.0, 3.0]);

    // The cell's value becomes that of all its steps, and the nodes keep their own steps.
    part.set_buffer_depth(&mut tx, 2)?;
    part.historical(&tx, PRESSURE, 0)?.set(&mut tx, node, 4.0)?;
    plain.set(&mut tx, cell, 5.0)?;
    part.add_historical(&mut tx, PRESSURE, Cells)?;
    assert_eq!(part.historical(&tx, PRESSURE, 1)?.gather(&tx, &both)?, [1.0, 5.0]);
    Ok(())
}

#[test]
fn process_info_has_a_history_that_nested_parts_share() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let child = ModelPart::create(&mut tx, "Fluid.Inlet")?;
    let root = child.root(&tx)?;
    child.set_buffer_depth(&mut tx, 3)?;
    root.advance_to(&mut tx, 0.25)?;
    child.set_info(&mut tx, DISPLACEMENT.y(), 7.0)?;
    root.advance(&mut tx)?;

    let infos = [0, 1, 2].map(|step| child.info(&tx, step).unwrap());
    assert_eq!(infos.each_ref().map(|info| info.get(TIME).unwrap()), [0.5, 0.25, 0.0]);
    assert_eq!(infos.each_ref().map(|info| info.get(STEP).unwrap()), [2, 1, 0]);
    let moved = Some([0.0, 7.0, 0.0]);
    assert_eq!(infos.map(|info| info.find(DISPLACEMENT).unwrap()), [moved, moved, None]);
    let checkpoint = child.describe_checkpoint(&tx, "now")?;
    assert_eq!((checkpoint.step(), checkpoint.time()), (Some(2), Some(0.5)));
    Ok(())
}

#[test]
fn values_of_every_type_come_back_as_they_were_stored() -> Result<()> {
    let mut values = Values::new();
    values.insert("LAW", Datum::Text("Élastique".into()))?;
    values.insert("ACTIVE", Datum::Bool(true))?;
    values.insert("EMPTY", Datum::Real(Shape::Vector(0), vec![]))?;
    values.set(Variable::new("IDS"), [[1_i64, 2, 3], [4, 5, i64::MIN]])?;
    values.set(Variable::new("POLES"), [Complex { re: 0.5, im: -2.0 }; 2])?;
    let short = values.insert("SHORT", Datum::Real(Shape::Matrix(2, 2), vec![1.0]));
    assert_eq!(short.unwrap_err().kind(), InvalidInput);

    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let part = ModelPart::create(&mut tx, "Part")?;
    part.replace_values(&mut tx, &values)?;
    tx.commit()?;
    assert_eq!(part.values(&*store.snapshot()?)?, values);
    Ok(())
}

#[test]
fn bad_variables_and_steps_are_refused_and_change_nothing() -> Result<()> {
    const ACTIVE: Variable<u8> = Variable::new("ACTIVE");
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let ((child, nodes), (_, strangers)) =
        (line(&mut tx, "Bar.End", 2)?, line(&mut tx, "Other", 1)?);
    let (part, nodes) = (child.root(&tx)?, Range::from(nodes));
    part.set_buffer_depth(&mut tx, 2)?;
    part.add_historical(&mut tx, DISPLACEMENT, Nodes)?;
    Field::add_non_historical(&mut tx, PRESSURE)?;
    model::declare(&mut tx, "ACTIVE", Layout::new(Kind::Flag, Shape::Scalar))?;
    tx.tags_mut().create("narrow", TagSpec::<f32>::dense(1))?;
    let (field, flag) =
        (part.historical(&tx, DISPLACEMENT.x(), 0)?, Field::non_historical(&tx, ACTIVE)?);
    tx.commit()?;

    let s = &store;
    let as_scalar = Variable::<f64>::new("DISPLACEMENT");
    refused(s, NotFound, "historical variable \"PRESSURE\"", |tx| part.historical(tx, PRESSURE, 0));
    refused(s, NotFound, "\"PRESSURE\"", |tx| part.either(tx, Variable::<f64>::new("PRESURE")));
    refused(s, InvalidInput, "depth 2", |tx| part.historical(tx, DISPLACEMENT, 2));
    refused(s, InvalidInput, "depth 2", |tx| part.info(tx, 2));
    refused(s, Limit, "not 0", |tx| part.set_buffer_depth(tx, 0));
    refused(s, TypeMismatch, "is real[3], not real", |tx| part.historical(tx, as_scalar, 0));
    refused(s, TypeMismatch, "real[3]", |tx| part.add_historical(tx, as_scalar, Cells));
    refused(s, TypeMismatch, "f32", |tx| {
        part.add_historical(tx, Variable::<f64>::new("narrow"), Nodes)
    });
    refused(s, TypeMismatch, "dense", |tx| part.add_historical(tx, ACTIVE, Nodes));
    refused(s, TypeMismatch, "integer", |tx| part.set_info(tx, Variable::<f64>::new("STEP"), 1.0));
    refused(s, TypeMismatch, "component", |tx| field.write(tx, Vertex, &[0.0; 3]));
    refused(s, InvalidInput, "1 were given", |tx| field.scatter(tx, &nodes, &[0.0]));
    refused(s, InvalidInput, "1 bits", |tx| flag.scatter(tx, &nodes, &[1, 2]));
    refused(s, InvalidInput, "advance the root", |tx| child.advance(tx));
    refused(s, NotFound, "PRESSURE", |tx| part.fix(tx, PRESSURE, &nodes));
    refused(s, NotFound, "not a node", |tx| part.fix(tx, DISPLACEMENT, &strangers.into()));
    refused(s, NotFound, "\"ACTIVE\"", |tx| model::delete_variable(tx, "ACTIV"));
    Ok(())
}
