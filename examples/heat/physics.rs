//! The problem and its time stepping, on a whole mesh or on one part of it.

use meshstore::EntityType::Vertex;
use meshstore::model::{Class, DELTA_TIME, ModelPart, On, TIME, Variable};
use meshstore::{Range, Result, Transaction};

use super::fem::{Matrices, Team};

pub const TEMPERATURE: Variable<f64> = Variable::new("temperature");
pub const DIFFUSIVITY: Variable<f64> = Variable::new("DIFFUSIVITY");

/// Makes the model part, with its initial state and its boundary condition.
pub fn set_up(tx: &mut Transaction, team: &dyn Team) -> Result<ModelPart> {
    let (nodes, z) = (tx.entities(Vertex)?, tx.coordinates()?[2]);
    let heights = || nodes.iter().map(|node| z[node.index() as usize]);
    let bottom = team.least(heights().fold(f64::INFINITY, f64::min));
    let height = -team.least(-heights().fold(bottom, f64::max)) - bottom;
    let on_plate = nodes.iter().zip(heights()).filter(|(_, z)| z - bottom <= 0.02 * height);
    let hot: Range = on_plate.map(|(node, _)| node).collect();

    let part = ModelPart::create(tx, "Heat")?;
    part.add(tx, Class::Node, &nodes)?;
    part.add_historical(tx, TEMPERATURE, On::Nodes)?;
    let temperature = part.historical(tx, TEMPERATURE, 0)?;
    temperature.scatter(tx, &nodes, &vec![20.0; nodes.len() as usize])?;
    temperature.scatter(tx, &hot, &vec![80.0; hot.len() as usize])?;
    part.fix(tx, TEMPERATURE, &hot)?;

    // Heat crosses the part in about a hundred steps, whatever its size.
    let diffusivity = 9.7e-5;
    part.set_info(tx, DIFFUSIVITY, diffusivity)?;
    part.set_info(tx, DELTA_TIME, 0.01 * height * height / diffusivity)?;
    part.set_buffer_depth(tx, 3)?;
    Ok(part)
}

/// One step of BDF2, with weights that allow for `meshstore set STORE DELTA_TIME` between runs.
pub fn take_step(tx: &mut Transaction, part: ModelPart, matrices: &Matrices) -> Result<()> {
    part.advance(tx)?;
    let time = |step| part.info(tx, step)?.get(TIME);
    let (dt, dt_before) = (time(0)? - time(1)?, time(1)? - time(2)?);
    // The first step has none before it, and a ratio of zero makes it backward Euler.
    let ratio = if dt_before > 0.0 { dt / dt_before } else { 0.0 };
    let [w0, w1, w2] =
        [1.0 + 2.0 * ratio, (1.0 + ratio).powi(2), ratio * ratio].map(|w| w / (1.0 + ratio) / dt);

    let old = |step| part.historical(tx, TEMPERATURE, step)?.slice(tx, Vertex);
    let history = old(1)?.iter().zip(old(2)?).map(|(t1, t2)| w1 * t1 - w2 * t2);
    let load: Vec<f64> = history.zip(&matrices.mass).map(|(t, mass)| mass * t).collect();
    let fixed =
        Vec::from_iter(part.fixed(tx, TEMPERATURE)?.iter().map(|node| node.index() as usize));
    let now = part.historical(tx, TEMPERATURE, 0)?;
    now.update(tx, Vertex, |temperature, _| matrices.solve(w0, load, &fixed, temperature))?
}
