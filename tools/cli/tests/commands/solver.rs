//! The commands for a solver's store: `get`, `set`, `diff` and `watch`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use meshstore::model::{DELTA_TIME, ModelPart, On, Variable};
use meshstore::{EntityType, Result, Store, TagSpec};
use serde_json::{Value, json};

use crate::folder::Folder;

const PRESSURE: Variable<f64> = Variable::new("PRESSURE");

fn step(store: &Store, pressures: [f64; 2]) -> Result<()> {
    let mut tx = store.transaction()?;
    let part = ModelPart::open(&tx, "Fluid")?;
    part.advance(&mut tx)?;
    part.historical(&tx, PRESSURE, 0)?.write(&mut tx, EntityType::Vertex, &pressures)?;
    let checkpoint = part.describe_checkpoint(&tx, format!("step-{}", tx.generation()))?;
    tx.checkpoints_mut().create(checkpoint)?;
    tx.commit()
}

/// A folder with the store `run`, whose part `Fluid` has taken two steps.
fn two_steps() -> Result<Folder> {
    let folder = Folder::new();
    let store = Store::create(folder.join("run"))?;
    let mut tx = store.transaction()?;
    let part = ModelPart::create(&mut tx, "Fluid")?;
    part.create_nodes(&mut tx, &[1, 2], [&[0.0; 2]; 3])?;
    part.set_buffer_depth(&mut tx, 2)?;
    part.add_historical(&mut tx, PRESSURE, On::Nodes)?;
    part.set_info(&mut tx, DELTA_TIME, 0.5)?;
    part.set_info(&mut tx, Variable::new("GRAVITY"), [0.0, 0.0, -9.81])?;
    tx.tags_mut().create("limits", TagSpec::<i32>::mesh_wide(2).with_default(&[1, 2]))?;
    tx.tags_mut().create("field", TagSpec::<f64>::dense(1).with_default(&[1.0]))?;
    tx.commit()?;
    step(&store, [1.0, 2.0])?;
    step(&store, [1.0, 4.5])?;
    store.close().map(|()| folder)
}

#[test]
fn a_new_time_step_is_used_by_the_next_step_and_leaves_checkpoints_alone() -> Result<()> {
    let folder = two_steps()?;
    folder.run("set run DELTA_TIME 0.125");
    assert_eq!(folder.run("get run DELTA_TIME"), "0.125");
    assert_eq!(folder.run("get run DELTA_TIME --at step-2"), "0.5");
    step(&Store::open_writable(folder.join("run"))?, [0.0; 2])?;
    let history = &folder.json("get run TIME --history")["history"];
    let times = history.as_array().unwrap().iter().map(|entry| entry["value"].as_f64().unwrap());
    assert_eq!(Vec::from_iter(times), [0.5, 1.0, 1.125]);
    Ok(())
}

#[test]
fn values_keep_their_type_when_set() -> Result<()> {
    let folder = two_steps()?;
    for line in [
        "GRAVITY -1 0 0",
        "GRAVITY_Y 2.5",
        "limits -3 4",
        "note two words --create",
        "CFL 0.9 --create --part Fluid",
    ] {
        folder.run(&format!("set run {line}"));
    }
    let entry =
        |part: Value, name, value: Value| json!({ "part": part, "name": name, "value": value });
    let fluid = |name, value| entry(json!("Fluid"), name, value);
    let expected = json!([
        fluid("CFL", json!(0.9)),
        fluid("DELTA_TIME", json!(0.5)),
        fluid("GRAVITY", json!([-1.0, 2.5, 0.0])),
        fluid("STEP", json!(2)),
        fluid("TIME", json!(1.0)),
        entry(Value::Null, "limits", json!([-3, 4])),
        entry(Value::Null, "note", json!("two words")),
    ]);
    assert_eq!(folder.json("get run")["values"], expected);
    assert_eq!(folder.run("get run GRAVITY"), "-1.0 2.5 0.0");
    Ok(())
}

#[test]
fn bad_names_and_values_are_refused() -> Result<()> {
    let folder = two_steps()?;
    let before = folder.json("info run");
    folder.fails("set run DELTA_TIM 1", "\"DELTA_TIME\"");
    folder.fails("get run TIME --part Fliud", "\"Fluid\"");
    folder.fails("set run STEP 1.5", "i64");
    folder.fails("set run GRAVITY 1 2", "real[3]");
    folder.fails("set run limits 1", "2 values");
    folder.fails("diff run step-1 step-3", "\"step-2\"");
    assert_eq!(folder.json("info run"), before);
    let store = Store::open_writable(folder.join("run"))?;
    let mut tx = store.transaction()?;
    ModelPart::create(&mut tx, "Solid")?;
    tx.commit().and_then(|()| store.close())?;
    folder.fails("set run TIME 0", "--part");
    assert_eq!(folder.run("get run TIME --part Solid"), "0.0");
    Ok(())
}

#[test]
fn diff_names_the_fields_and_values_that_differ() -> Result<()> {
    let folder = two_steps()?;
    let changes = &folder.json("diff run step-1 step-2")["changes"];
    let shown = changes.as_array().unwrap().iter().filter(|change| change["kind"] != "hidden");
    let found = shown
        .map(|change| json!([change["name"], change["changed"], change["largest_difference"]]));
    let expected =
        json!([["PRESSURE", 1, 2.5], ["Fluid info: STEP", 1, 1.0], ["Fluid info: TIME", 1, 0.5]]);
    assert_eq!(Value::from_iter(found), expected);
    assert!(
        folder
            .run("diff run step-1 step-2")
            .contains("1 changed, largest difference 2.5 at vertex")
    );
    assert_eq!(folder.run("diff run step-2"), "no differences");
    Ok(())
}

#[test]
fn watch_prints_a_line_for_each_commit_of_a_running_solver() -> Result<()> {
    let folder = two_steps()?;
    let store = Store::open_writable(folder.join("run"))?;
    let mut watcher =
        folder.command("watch run --count 3 --timeout 60").stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = Vec::new();
    for line in BufReader::new(watcher.stdout.take().unwrap()).lines() {
        lines.push(line.unwrap());
        step(&store, [0.0; 2]).unwrap();
    }
    assert!(watcher.wait().unwrap().success());
    let expected = [
        "generation 3  Fluid:  step 2  time 1.0  checkpoint step-2",
        "generation 4  Fluid:  step 3  time 1.5  checkpoint step-3",
        "generation 5  Fluid:  step 4  time 2.0  checkpoint step-4",
    ];
    assert_eq!(lines, expected);
    assert_eq!(folder.json("watch run --timeout 0")["parts"][0]["step"], 5);
    Ok(())
}
