//! Writes the values of tags on nodes and cells, with the fixity of nodal ones.
//!
//! Kratos refuses a whole file for one variable that it does not know. So a tag that is no variable
//! of Kratos's is written inside a comment, for the user to rename and let in.

use super::text::spelled;
use super::write::Writer;
use super::write_parts::Tree;
use super::{NODES, SECTIONS, Section, names};
use crate::error::Result;
use crate::formats::view::{Names, chunks};
use crate::handle::Range;
use crate::mesh::{Storage, TagInfo, ValueType};
use crate::model::{self, Class, Datum, Layout, On, Shape, Variable};

/// What one block says.
struct Data<'a> {
    info: &'a TagInfo,
    name: &'a str,
    layout: Layout,
    /// The one entry of each value that is written, if not all.
    component: Option<usize>,
    fixed: Range,
}

impl Writer<'_> {
    pub(super) fn data(&mut self, tree: &Tree) -> Result<()> {
        let mesh = &*self.view.mesh;
        let (declared, tags) = (model::variables(mesh)?, self.view.tags()?);
        let written =
            self.members.values().fold(Range::new(), |all, class| &all | class.all.range());
        let mut taken = Names::default();
        // Kratos takes `V_X` for a part of `V`, and the later block counts: so the vector goes last.
        let (scalars, others): (Vec<_>, Vec<_>) = tags
            .iter()
            .filter(|info| !info.is_ragged())
            .partition(|info| info.components() == Some(1));
        for info in scalars.iter().chain(&others) {
            let (own, declared) = (info.name(), declared.get(info.name()).copied());
            let tagged = mesh.tags().tagged(info.raw())?;
            let is_data = info.value_type().is_number() || info.value_type() == ValueType::Text;
            let elsewhere = !(&tagged - &written).is_empty() && self.view.is_whole();
            if elsewhere || !is_data && !tagged.is_empty() || info.storage() == Storage::MeshWide {
                self.out.warn(format!("the format has no place for some or all values of {own:?}"));
            }
            if !is_data || (&tagged & &written).is_empty() {
                continue;
            }
            let shape = match info.components() {
                Some(1) => Shape::Scalar,
                components => components.map_or(Shape::Varying, Shape::Vector),
            };
            let exact =
                declared.filter(|layout| layout.points == 1 && layout.kind != model::Kind::Complex);
            let layout = exact.unwrap_or(Layout::new(model::Kind::Real, shape));
            let upper = names::word(own).to_ascii_uppercase();
            let is_known = match upper == own {
                true => exact.is_some() || names::is_core_variable(own, shape),
                false => names::is_core_variable(&upper, shape) && !mesh.tags().contains(&upper)?,
            };
            let wanted = if is_known { upper } else { names::word(own) };
            let name = taken.take(&wanted, self.out);
            let is_known = is_known && name == wanted;
            if !is_known {
                self.out.warn(format!(
                    "{own:?} is not known to be a Kratos variable, so it is commented out"
                ));
                self.sink.put("/*\n")?;
            } else if name != own {
                self.out.warn(format!("{own:?} is written as Kratos's {name}"));
            }
            let is_named_as_part = |scalar: &&&TagInfo| {
                let axis = scalar.name().to_ascii_uppercase();
                matches!(axis.strip_prefix(&name), Some("_X" | "_Y" | "_Z"))
            };
            if let (Shape::Vector(3), Some(part)) = (shape, scalars.iter().find(is_named_as_part)) {
                let part = part.name();
                self.out
                    .warn(format!("where {own:?} has a value, Kratos reads that and not {part:?}"));
            }
            self.variable(
                tree,
                Data { info, name: &name, layout, component: None, fixed: Range::new() },
                &tagged,
            )?;
            self.sink.put(if is_known { "" } else { "*/\n\n" })?;
        }
        Ok(())
    }

    fn variable(&mut self, tree: &Tree, mut data: Data, tagged: &Range) -> Result<()> {
        let own = data.info.name();
        if data.layout.shape == Shape::Scalar {
            data.fixed = self.fixed(tree, &data, own)?;
        }
        for section in SECTIONS {
            let entities =
                if section.class == Class::Node { &(tagged | &data.fixed) } else { tagged };
            self.block(section, &data, entities)?;
        }
        // Kratos fixes a vector only by its components.
        let Shape::Vector(3) = data.layout.shape else { return Ok(()) };
        for (component, axis) in ["X", "Y", "Z"].into_iter().enumerate() {
            let (key, name) = (format!("{own}_{axis}"), format!("{}_{axis}", data.name));
            let key = if self.view.mesh.tags().contains(&key)? { own } else { &key };
            let (fixed, layout) =
                (self.fixed(tree, &data, key)?, Layout::new(data.layout.kind, Shape::Scalar));
            let part = Data { name: &name, layout, component: Some(component), fixed, ..data };
            self.block(NODES, &part, &part.fixed)?;
        }
        Ok(())
    }

    /// The nodes on which the variable, or its component of the name `key`, is fixed.
    fn fixed(&self, tree: &Tree, data: &Data, key: &str) -> Result<Range> {
        let (mesh, mut fixed) = (&*self.view.mesh, Range::new());
        let is_single = data.info.value_type() == ValueType::F32;
        for root in
            tree.roots.iter().filter(|_| is_single || data.info.value_type() == ValueType::F64)
        {
            if root
                .historical_variables(mesh, On::Nodes)?
                .iter()
                .any(|name| name == data.info.name())
            {
                let own = match is_single {
                    true => root.fixed(mesh, Variable::<f32>::any_shape(key))?,
                    false => root.fixed(mesh, Variable::<f64>::any_shape(key))?,
                };
                fixed = &fixed | &own;
            }
        }
        Ok(fixed)
    }

    fn block(&mut self, section: Section, data: &Data, entities: &Range) -> Result<()> {
        let (mesh, members, info) = (&*self.view.mesh, &self.members[&section.class], data.info);
        let entities = entities & members.all.range();
        if entities.is_empty() {
            return Ok(());
        }
        if section.class == Class::Geometry {
            self.out.warn(format!(
                "Kratos reads no data on geometries, so that of {:?} is dropped",
                info.name()
            ));
            return Ok(());
        }
        writeln!(self.sink, "Begin {} {}", section.data, data.name)?;
        let zeros = vec![0; info.stride().unwrap_or(0)];
        for chunk in chunks(&entities, 1) {
            for (entity, id) in chunk.iter().zip(members.ids(mesh, &chunk)?) {
                let bytes = mesh.tags().get(info.raw(), entity)?.unwrap_or(&zeros);
                if data.layout.kind == model::Kind::Flag {
                    bytes.iter().filter(|&&bit| bit != 0).try_for_each(|_| self.sink.line([id]))?;
                    continue;
                }
                let Some(value) = spelled(&data.value(bytes)) else {
                    self.out
                        .warn(format!("the format cannot spell some values of {:?}", info.name()));
                    continue;
                };
                let fixity = match section.class {
                    Class::Node if data.fixed.contains(entity) => "1 ",
                    Class::Node => "0 ",
                    _ => "",
                };
                writeln!(self.sink, "{id} {fixity}{value}")?;
            }
        }
        writeln!(self.sink, "End {}\n", section.data)
    }
}

impl Data<'_> {
    fn value(&self, bytes: &[u8]) -> Datum {
        let mut numbers = Vec::new();
        match self.info.value_type() {
            ValueType::Text => {
                return Datum::Text(
                    String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned(),
                );
            }
            kind => kind.to_reals(bytes, &mut numbers),
        }
        match (self.component, self.layout.kind) {
            (Some(component), _) => Datum::Real(Shape::Scalar, vec![numbers[component]]),
            (_, model::Kind::Bool) => Datum::Bool(numbers != [0.0]),
            _ => Datum::Real(self.layout.shape, numbers),
        }
    }
}
