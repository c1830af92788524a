//! Scalars named `V_X`, `V_Y` and `V_Z`, which become the components of a vector `V` that comes later.
//!
//! A Kratos file may give only `VELOCITY_X`, and nothing in it says that there is a `VELOCITY`.

use super::layout::{Kind, Layout, Shape};
use super::{dofs, history, registry};
use crate::error::Result;
use crate::handle::Range;
use crate::mesh::{Mesh, Tag, Transaction};

/// The declared scalars that are named as components of such a variable, with their places in it.
pub(crate) fn strays(mesh: &Mesh, vector: &str, layout: Layout) -> Result<Vec<(usize, String)>> {
    let Layout { kind: Kind::Real, shape: Shape::Vector(length), points: 1, .. } = layout else {
        return Ok(Vec::new());
    };
    let mut found = Vec::new();
    for (index, axis) in ["X", "Y", "Z"].into_iter().enumerate().take(length) {
        let name = format!("{vector}_{axis}");
        if registry::layout_of(mesh, &name)? == Some(Layout::new(Kind::Real, Shape::Scalar))
            && mesh.find_tag(&name, false)?.is_some()
        {
            found.push((index, name));
        }
    }
    Ok(found)
}

/// Makes the values of a scalar tag one entry of a vector tag's, on all entities but the `kept`.
pub(crate) fn copy_entry(
    tx: &mut Transaction,
    [scalar, vector]: [u64; 2],
    index: usize,
    kept: &Range,
) -> Result<()> {
    let (scalar, info) = (Tag::<f64>::from_id(scalar), tx.tag_info(vector)?);
    let (entities, width) = (&tx.tags().tagged(scalar)? - kept, info.components().unwrap_or(1));
    let mut rows = crate::storage::zeroed::<f64>((entities.len() as usize).saturating_mul(width))?;
    tx.gather_bytes(info, &entities, zerocopy::IntoBytes::as_mut_bytes(&mut rows[..]), false)?;
    let entries = rows.iter_mut().skip(index).step_by(width);
    entries.zip(tx.tags().gather(scalar, &entities)?).for_each(|(to, from)| *to = from);
    tx.tags_mut().scatter(Tag::from_id(vector), &entities, &rows)
}

/// Moves the values, history and fixity of stray components into a vector that has just been
/// declared. Where its tag already had a value, that stays.
pub(super) fn absorb(tx: &mut Transaction, vector: &str, layout: Layout) -> Result<()> {
    let strays = strays(tx, vector, layout)?;
    if strays.is_empty() {
        return Ok(());
    }
    let whole = tx.tags().info(vector)?;
    let (whole, kept) = (whole.id, tx.tags().tagged(whole.raw())?);
    for (index, name) in &strays {
        copy_entry(tx, [tx.tags().info(name)?.id, whole], *index, &kept)?;
    }
    for (index, name) in &strays {
        history::hand_over(tx, name, vector, *index)?;
        let plain = [name, vector].map(|name| tx.find_tag(&registry::beside_history(name), true));
        if let [Ok(Some(from)), Ok(Some(to))] = plain {
            copy_entry(tx, [from.id, to.id], *index, &Range::new())?;
        }
        dofs::hand_over(tx, name, vector, *index)?;
        registry::delete_variable(tx, name)?;
    }
    Ok(())
}
