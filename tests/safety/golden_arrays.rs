//! The golden store of arrays, attributes and shaped fields. golden.rs says how to write it.

use std::fs;

use meshstore::EntityType::Vertex;
use meshstore::model::{Field, Variable};
use meshstore::{Attribute, Complex, Complex32, Holder, Mesh, NumberType, Result, Store};

use crate::golden::golden;
use crate::workload::{assert_sound, folder};

const NAME: &str = "version-1-arrays.mstore";
const SINGLE: Variable<f32> = Variable::new("SINGLE");
const WAVE: Complex32 = Complex32 { re: 1.5, im: -2.0 };

fn one_of_each_kind() -> Result<Attribute> {
    let numbers =
        vec![(-5).into(), u128::MAX.into(), 0.25.into(), Complex { re: 1., im: 2. }.into()];
    let others = vec![Attribute::None, true.into(), Attribute::Bytes(vec![0, 255])];
    Ok(Attribute::Map(vec![
        ("Größe".into(), Attribute::List(numbers)),
        (7.into(), Attribute::Tuple(others)),
        ("array".into(), Attribute::array(&[1, 2], &[3_i16, -4])?),
    ]))
}

fn holders(mesh: &Mesh) -> Result<[(Holder<'static>, &'static str); 3]> {
    let group = Holder::Set(mesh.sets().group("ends")?);
    Ok([(Holder::Field("E"), "V/m"), (Holder::Array("shrunk"), "s"), (group, "m")])
}

#[test]
#[ignore = "writes a file that is kept"]
fn make() -> Result<()> {
    let folder = folder();
    let store = Store::create(folder.path().join(NAME))?;
    let mut tx = store.transaction()?;
    let vertices = tx.add_vertices([&[0.0, 1.0], &[0.0; 2], &[0.0; 2]])?;
    tx.sets_mut().create_group("ends", &vertices.into())?;

    let mut arrays = tx.arrays_mut();
    arrays.put("shrunk", &[3, 2], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0])?;
    arrays.resize("shrunk", &[2, 2])?;
    arrays.put("mask", &[2], &[false, true])?;
    arrays.put("wave", &[], &[WAVE])?;
    arrays.put_bytes("half", NumberType::F16, &[1], &[0, 0x3e])?;
    arrays.zeros("zeros", NumberType::U16, &[5000])?;

    let shaped = tx.tags_mut().create_field("E", NumberType::ComplexF64, &[1, 1])?;
    tx.tags_mut().write(shaped.tag()?, Vertex, &[1.0, 2.0, 3.0, 4.0])?;
    let ragged = tx.tags_mut().create_ragged("S", NumberType::I32, &[2])?.tag()?;
    tx.tags_mut().scatter_ragged(ragged, &vertices.into(), &[0, 2, 3], &[1, 2, 3, 4, 5, 6])?;
    Field::add_non_historical(&mut tx, SINGLE)?.set(&mut tx, vertices.first(), 0.5)?;

    tx.attributes_mut(Holder::Store)?.set("all", one_of_each_kind()?)?;
    for (holder, units) in holders(&tx)? {
        tx.attributes_mut(holder)?.set("units", units)?;
    }
    tx.commit()?;
    store.close()?;
    assert!(!golden(NAME).exists(), "{NAME} has been written, and must stay as it is");
    fs::copy(folder.path().join(NAME), golden(NAME)).unwrap();
    Ok(())
}

#[test]
fn the_arrays_attributes_and_shapes_of_version_1_are_read() -> Result<()> {
    assert_sound(&golden(NAME));
    let mesh = Store::open(golden(NAME))?.snapshot()?;
    let (arrays, tags, vertices) = (mesh.arrays(), mesh.tags(), mesh.entities(Vertex)?);
    assert_eq!(arrays.info("shrunk")?.shape(), [2, 2]);
    assert_eq!(arrays.slice::<f64>("shrunk", ..)?, [1.0, 2.0, 3.0, 4.0]);
    assert_eq!(arrays.slice::<bool>("mask", ..)?, [false, true]);
    assert_eq!(arrays.slice::<Complex32>("wave", ..)?, [WAVE]);
    assert_eq!(arrays.info("half")?.number_type(), NumberType::F16);
    assert_eq!(arrays.slice::<u16>("zeros", ..)?, [0; 5000]);

    assert_eq!(tags.info("E")?.shape(), Some(&[1, 1][..]));
    assert_eq!(tags.info("E")?.number_type(), Some(NumberType::ComplexF64));
    let ragged = tags.gather_ragged::<i32>(tags.open("S")?, &vertices)?;
    assert_eq!(ragged, (vec![0, 2, 3], vec![1, 2, 3, 4, 5, 6]));
    assert_eq!(Field::non_historical(&mesh, SINGLE)?.get(&mesh, vertices.first().unwrap())?, 0.5);

    assert_eq!(mesh.attributes(Holder::Store)?.get("all")?, one_of_each_kind()?);
    for (holder, units) in holders(&mesh)? {
        assert_eq!(mesh.attributes(holder)?.list()?, [("units".into(), units.into())]);
    }
    Ok(())
}
