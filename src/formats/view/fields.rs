//! The fields of an export, and the warnings for all else that a format has no place for.

use super::View;
use crate::error::Result;
use crate::formats::UNITS;
use crate::formats::output::Output;
use crate::handle::{EntityType, Range};
use crate::mesh::{Holder, Storage, TagInfo};

/// A tag with a fixed number of numbers on some exported vertices or cells.
pub(crate) struct Field {
    pub(crate) info: TagInfo,
    pub(crate) components: usize,
    /// Those that have a value of their own. The others show the default, if there is one.
    pub(crate) vertices: Range,
    pub(crate) cells: Range,
    pub(crate) units: Option<String>,
}

/// What a format has a place for, beyond vertices and cells.
#[derive(Clone, Copy, Default)]
pub(crate) struct Holds<'a> {
    pub(crate) fields: bool,
    pub(crate) groups: bool,
    /// Groups keep their sides.
    pub(crate) sides: bool,
    /// Tags of numbers on the mesh as a whole.
    pub(crate) mesh_values: bool,
    /// Sets that have no name.
    pub(crate) sets: bool,
    pub(crate) links: bool,
    /// The units of fields.
    pub(crate) units: bool,
    /// Other tags that the writer takes care of.
    pub(crate) tags: &'a [&'a str],
}

/// Names a few, and counts the rest.
fn listed(names: &[&str]) -> String {
    let shown: Vec<String> = names.iter().take(6).map(|name| format!("{name:?}")).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

impl View<'_> {
    /// The tags, but for fields on vertices or elements that were not chosen.
    pub(crate) fn tags(&self) -> Result<Vec<TagInfo>> {
        let (tags, mut taken) = (self.mesh.tags(), Vec::new());
        for info in tags.list()? {
            let is_chosen = !info.is_field() || self.options.selection.has_field(info.name());
            if is_chosen
                || tags
                    .entity_types(&info)?
                    .iter()
                    .all(|on| matches!(on, EntityType::Set | EntityType::Property))
            {
                taken.push(info);
            }
        }
        Ok(taken)
    }

    /// The fields, in the order of their names.
    pub(crate) fn fields(&self) -> Result<Vec<Field>> {
        let mut fields = Vec::new();
        for info in self.tags()?.into_iter().filter(TagInfo::is_field) {
            let tagged = self.mesh.tags().tagged(info.raw())?;
            let (vertices, cells) = (&tagged & self.vertices.range(), &tagged & &self.cells);
            if !vertices.is_empty() || !cells.is_empty() {
                let components = info.components().unwrap_or(1);
                let units = self.mesh.attributes(Holder::Field(info.name()))?.find(UNITS)?;
                let units = units.and_then(|units| units.as_text().map(str::to_owned));
                fields.push(Field { info, components, vertices, cells, units });
            }
        }
        Ok(fields)
    }

    /// A field's values as bytes. An entity that has none shows the default, or else zeros.
    pub(crate) fn bytes(&self, field: &Field, entities: &Range) -> Result<Vec<u8>> {
        let mut bytes = vec![0; entities.len() as usize * field.info.stride().unwrap_or(0)];
        let (present, stride) = (self.present(entities), field.info.stride().unwrap_or(0));
        let own = present.len() as usize * stride;
        self.mesh.gather_bytes(&field.info, &present, &mut bytes[..own], false)?;
        if own < bytes.len() {
            let mut spread = vec![0; bytes.len()];
            let slots = spread.chunks_mut(stride).zip(entities.iter());
            let slots = slots.filter(|(_, entity)| present.contains(*entity));
            slots.zip(bytes.chunks(stride)).for_each(|((to, _), from)| to.copy_from_slice(from));
            bytes = spread;
        }
        Ok(bytes)
    }

    /// As [`bytes`](Self::bytes), converted to floats.
    pub(crate) fn reals(&self, field: &Field, entities: &Range) -> Result<Vec<f64>> {
        let mut reals = Vec::new();
        field.info.value_type().to_reals(&self.bytes(field, entities)?, &mut reals);
        Ok(reals)
    }

    /// Warns of all that the mesh has and the format has no place for.
    pub(crate) fn warn_of_losses(&self, out: &mut Output, holds: Holds) -> Result<()> {
        self.notes.iter().for_each(|note| out.warn(note));
        let mut warn = |names: Vec<&str>, what: &str| {
            if !names.is_empty() {
                out.warn(format!("{what}: {}", listed(&names)));
            }
        };
        let (fields, groups, tags) = (self.fields()?, self.groups()?, self.tags()?);
        let mut lost = Vec::new();
        for info in tags.iter().filter(|info| !holds.tags.contains(&info.name())) {
            let kept = if info.storage() == Storage::MeshWide {
                info.is_ragged() || holds.mesh_values && info.value_type().is_number()
            } else if fields.iter().any(|field| field.info == *info) {
                holds.fields
            } else {
                // A field that lies outside the exported group is no loss.
                let types = self.mesh.tags().entity_types(info)?;
                let outside = |on: &EntityType| !self.is_whole() && on.dimension().is_some();
                types.is_empty() || (info.is_field() && types.iter().all(outside))
            };
            lost.extend((!kept).then_some(info.name()));
        }
        warn(lost, "the format has no place for these tags");

        let mut described = Vec::new();
        for field in fields.iter().filter(|_| holds.fields) {
            let names = self.mesh.attributes(Holder::Field(field.info.name()))?.names()?;
            let kept = usize::from(holds.units && field.units.is_some());
            described.extend((names.len() > kept).then_some(field.info.name()));
        }
        let but = if holds.units { " but their units" } else { "" };
        warn(
            described,
            &format!("the format has no place for the attributes of these fields{but}"),
        );

        let lost = groups.iter().filter(|group| !holds.groups || (group.has_sides && !holds.sides));
        let what = match holds.groups {
            true => "these groups lose their sides, which can be exported as a group of their own",
            false => "the format has no place for these groups",
        };
        let exported = self.options.group.as_deref();
        warn(lost.map(|group| &*group.name).filter(|&name| Some(name) != exported).collect(), what);

        let unnamed = self.mesh.count(EntityType::Set).saturating_sub(groups.len() as u64);
        let others = [
            (if holds.sets { 0 } else { unnamed }, "sets that have no name"),
            (if holds.links { 0 } else { self.mesh.count(EntityType::Link) }, "links"),
            (self.mesh.count(EntityType::Property), "properties"),
        ];
        for (count, what) in others.into_iter().filter(|other| other.0 > 0 && self.is_whole()) {
            out.warn(format!("the format has no place for {what}, of which there are {count}"));
        }
        Ok(())
    }
}
