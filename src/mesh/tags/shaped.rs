//! Fields that keep a shape and a type of number, and ragged ones, whose number of points varies.
//!
//! A shaped field is an ordinary dense tag of its components. A ragged field `F` is a tag without
//! values that declares it, and a shaped field `F@n` for each number of points `n` in use. An entity
//! has a value in at most one of those, so whatever carries or exports fields does so for these too.

use std::collections::BTreeMap;

use super::spec::{Schema, Storage, Tag, TagInfo, TagSpec, Value};
use super::{Tags, TagsMut};
use crate::error::{Error, Result};
use crate::handle::Range;
use crate::mesh::{ArrayInfo, NumberType};
use crate::storage::zeroed;

impl Schema {
    fn shaped(number_type: NumberType, shape: &[usize]) -> Result<Self> {
        if number_type == NumberType::F16 {
            return Err(Error::invalid("a field cannot hold f16").with_remedy("use f32"));
        }
        let (info, (value_type, each)) =
            (ArrayInfo::new(number_type, shape)?, number_type.components());
        let components = Some(info.entries() * each);
        let schema =
            Self { shaped: Some(info), ..Self::new(Storage::Dense, value_type, components) };
        schema.check().map(|()| schema)
    }

    /// Whether the components are those of the declared shape, if there is one.
    pub(super) fn fits_shape(&self) -> bool {
        self.shaped.as_ref().is_none_or(|info| {
            let (value_type, each) = info.number_type().components();
            let components = info.entries() * each;
            let counts_agree =
                components > 0 && self.components.is_none_or(|own| own == components);
            value_type == self.value_type && counts_agree
        })
    }
}

impl TagInfo {
    /// The type of a value's entries, if they are numbers. Only a field made by
    /// [`create_field`](TagsMut::create_field) can have complex ones or truth values.
    pub fn number_type(&self) -> Option<NumberType> {
        let declared = self.schema.shaped.as_ref().map(ArrayInfo::number_type);
        declared.or_else(|| NumberType::of_component(self.value_type()))
    }

    /// The shape of one value, or of one point of a ragged field, if the tag was made with one.
    pub fn shape(&self) -> Option<&[usize]> {
        self.schema.shaped.as_ref().map(ArrayInfo::shape)
    }

    /// Whether it was made by [`create_ragged`](TagsMut::create_ragged).
    pub fn is_ragged(&self) -> bool {
        self.schema.shaped.is_some() && self.components().is_none()
    }

    /// What a ragged field has at one point, and the number of components in that.
    fn point(&self) -> Result<(&ArrayInfo, usize)> {
        match &self.schema.shaped {
            Some(point) if self.is_ragged() => {
                Ok((point, point.bytes() / self.value_type().size()))
            }
            _ => Err(self.mismatch("only a ragged field has offsets")),
        }
    }

    /// The definition of the part of a ragged field that has so many points.
    fn part(&self, points: usize) -> Result<Schema> {
        let (point, _) = self.point()?;
        Schema::shaped(point.number_type(), &[&[points], point.shape()].concat())
    }
}

pub(super) fn part_name(field: &str, points: usize) -> String {
    format!("{field}@{points}")
}

impl Tags<'_> {
    /// For each number of points that a ragged field has had, the shaped field that holds those
    /// values and lends them as slices. Any other tag has none.
    pub fn ragged_parts(self, field: &TagInfo) -> Result<BTreeMap<usize, TagInfo>> {
        let candidates = if field.is_ragged() { self.list()? } else { Vec::new() };
        let as_part = |info: TagInfo| {
            let points = *info.shape()?.first()?;
            let fits = info.name == part_name(&field.name, points)
                && field.part(points).is_ok_and(|schema| schema == info.schema);
            fits.then_some((points, info))
        };
        Ok(candidates.into_iter().filter_map(as_part).collect())
    }

    /// A copy of a ragged field's values in handle order, after their offsets. Entity `i` has the
    /// points from `offsets[i]` up to `offsets[i + 1]`, which are none if it has no value.
    pub fn gather_ragged<T: Value>(
        self,
        tag: Tag<T>,
        entities: &Range,
    ) -> Result<(Vec<usize>, Vec<T>)> {
        let field = self.0.tag_info(tag.0)?;
        let (_, width) = field.point()?;
        self.0.expect_all(entities)?;
        let mut runs = BTreeMap::new();
        for (points, part) in self.ragged_parts(field)? {
            let part = Tag::<T>::from_id(part.id);
            for run in self.0.pieces((&self.tagged(part)? & entities).runs())? {
                runs.insert(run.first(), (points, self.slice(part, run)?));
            }
        }
        let (mut offsets, mut values) = (zeroed(entities.len() as usize + 1)?, Vec::new());
        let (mut runs, mut points, mut left) = (runs.into_iter().peekable(), 0, 0);
        for (at, entity) in entities.iter().enumerate() {
            if left == 0 {
                let (count, own) =
                    runs.next_if(|run| run.0 == entity).map_or((0, &[][..]), |run| run.1);
                values.extend_from_slice(own);
                (points, left) = (count, own.len().checked_div(count * width).unwrap_or(1));
            }
            (offsets[at + 1], left) = (offsets[at] + points, left - 1);
        }
        if runs.next().is_some() {
            let error = Error::invalid("an entity has values in two of its parts");
            return Err(field.blame(error).with_remedy("write it through the ragged field"));
        }
        Ok((offsets, values))
    }
}

impl TagsMut<'_> {
    /// Makes a dense tag that remembers the shape of a value and the type of its entries. All calls
    /// take it as its components: row by row, two for a complex entry and a `u8` for a truth value.
    ///
    /// ```
    /// use meshstore::{EntityType::Hex, NumberType};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = meshstore::Store::create(folder.path().join("shaped.mstore"))?;
    /// let mut tx = store.transaction()?;
    /// meshstore::generate::hex_box(&mut tx, [1, 1, 1])?;
    /// let stress = tx.tags_mut().create_field("STRESS", NumberType::F64, &[8, 6])?;
    /// tx.tags_mut().write(stress.tag()?, Hex, &[0.5; 48])?;
    /// assert_eq!(tx.tags().info("STRESS")?.shape(), Some(&[8, 6][..]));
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    pub fn create_field(
        &mut self,
        name: &str,
        number_type: NumberType,
        shape: &[usize],
    ) -> Result<TagInfo> {
        self.create_as(name, Schema::shaped(number_type, shape))
    }

    /// Makes a field that has any number of points on each entity, each with a value of `shape`.
    /// Each number of points in use takes a column in every block that has it.
    ///
    /// ```
    /// use meshstore::{NumberType, Range};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = meshstore::Store::create(folder.path().join("ragged.mstore"))?;
    /// let mut tx = store.transaction()?;
    /// let cells = Range::from(meshstore::generate::hex_box(&mut tx, [2, 1, 1])?);
    /// let damage = tx.tags_mut().create_ragged("DAMAGE", NumberType::F64, &[])?.tag()?;
    /// tx.tags_mut().scatter_ragged(damage, &cells, &[0, 1, 3], &[0.1, 0.2, 0.3])?;
    /// assert_eq!(tx.tags().gather_ragged(damage, &cells)?, (vec![0, 1, 3], vec![0.1, 0.2, 0.3]));
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    pub fn create_ragged(
        &mut self,
        name: &str,
        number_type: NumberType,
        shape: &[usize],
    ) -> Result<TagInfo> {
        let declaration = |point| Schema { storage: Storage::MeshWide, components: None, ..point };
        self.create_as(name, Schema::shaped(number_type, shape).map(declaration))
    }

    fn create_as(&mut self, name: &str, schema: Result<Schema>) -> Result<TagInfo> {
        let schema = schema.map_err(|error| error.within(format_args!("field {name:?}")))?;
        let tag = self.create(name, TagSpec::<u8>::from_schema(schema))?;
        Ok(TagInfo::clone(self.0.tag_info(tag.0)?))
    }

    /// Gives entities the values of a ragged field, laid out as [`Tags::gather_ragged`] gives them.
    pub fn scatter_ragged<T: Value>(
        &mut self,
        tag: Tag<T>,
        entities: &Range,
        offsets: &[usize],
        values: &[T],
    ) -> Result<()> {
        let field = self.0.tag_info(tag.0)?.clone();
        let (_, width) = field.point()?;
        self.0.expect_all(entities)?;
        let fits = offsets.len() as u64 == entities.len() + 1
            && offsets.is_sorted()
            && offsets[0] == 0
            && offsets[offsets.len() - 1].checked_mul(width) == Some(values.len());
        if !fits {
            return Err(field.blame(Error::invalid(format!(
                "{} entities need one more offset than that, rising from 0 to the number of points, \
                 with {width} values at each point; {} offsets and {} values were given",
                entities.len(),
                offsets.len(),
                values.len()
            ))));
        }
        let mut groups = BTreeMap::<usize, (Range, Vec<T>)>::new();
        for (entity, ends) in entities.iter().zip(offsets.windows(2)) {
            let (members, own) = groups.entry(ends[1] - ends[0]).or_default();
            members.insert(entity);
            own.extend_from_slice(&values[ends[0] * width..ends[1] * width]);
        }
        groups.remove(&0);
        let (parts, mut writes) = (self.0.tags().ragged_parts(&field)?, Vec::new());
        for (&points, (members, own)) in &groups {
            let name = part_name(&field.name, points);
            let schema = field.part(points).map_err(|error| field.blame(error))?;
            schema.check_values(zerocopy::IntoBytes::as_bytes(&own[..]), members.len() as usize)?;
            if !parts.contains_key(&points) {
                self.expect_free(&name, false)?;
            }
            writes.push((name, TagSpec::from_schema(schema), members, own));
        }
        self.0.compose(|tx| {
            for (points, part) in &parts {
                let staying = groups.get(points).map(|group| group.0.clone()).unwrap_or_default();
                let leaving = &(&tx.tags().tagged(part.raw())? & entities) - &staying;
                tx.tags_mut().remove(part.raw(), &leaving)?;
            }
            writes.into_iter().try_for_each(|(name, spec, members, own)| {
                let part = tx.tags_mut().open_or_create(&name, spec)?;
                tx.tags_mut().scatter(part, members, own)
            })
        })
    }
}
