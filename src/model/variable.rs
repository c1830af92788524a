//! Typed keys, and the check of a key against what a store says of its name.

use std::fmt;
use std::marker::PhantomData;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::layout::{Kind, Layout, Shape};
use crate::error::{Error, ErrorKind, Result};
pub use crate::mesh::Complex;
use crate::mesh::Value;

mod sealed {
    pub trait Sealed {}
}

/// A Rust type that a variable can have: `f64`, `f32`, `i64` or [`Complex`], an array of them for a
/// vector, an array of rows for a matrix, or `u8` for a truth value.
pub trait Data:
    sealed::Sealed + Copy + FromBytes + IntoBytes + Immutable + KnownLayout + 'static
{
    /// The type of the components of the variable's tag.
    type Stored: Value;
    /// The stored description.
    const DECLARED: Layout;
}

macro_rules! data {
    ($type:ty, $stored:ty, $kind:ident, $shape:expr $(, $size:ident)*) => {
        impl<$(const $size: usize),*> sealed::Sealed for $type {}
        impl<$(const $size: usize),*> Data for $type {
            type Stored = $stored;
            const DECLARED: Layout = Layout::new(Kind::$kind, $shape);
        }
    };
    ($($type:ty => $stored:ty, $kind:ident);*) => {$(
        data!($type, $stored, $kind, Shape::Scalar);
        data!([$type; N], $stored, $kind, Shape::Vector(N), N);
        data!([[$type; C]; R], $stored, $kind, Shape::Matrix(R, C), R, C);
    )*};
}

data!(f64 => f64, Real; f32 => f32, Real32; i64 => i64, Integer; Complex => f64, Complex);
data!(u8, u8, Bool, Shape::Scalar);

/// What a key asks of the variable of its name.
#[derive(Clone, Copy, Debug)]
enum Wants {
    Whole { points: Option<usize> },
    Component { index: usize, of: Shape },
    AnyShape,
}

/// The name of a variable, with the Rust type of its values.
///
/// A scalar key named `V_X`, `V_Y` or `V_Z` reads a component of the vector `V`, unless there is a
/// variable of just that name. A value of another type does not compile:
///
/// ```compile_fail,E0308
/// use meshstore::model::{Values, Variable};
///
/// const VELOCITY: Variable<[f64; 3]> = Variable::new("VELOCITY");
/// Values::new().set(VELOCITY, 1.0);
/// ```
///
/// Nor does a component that the variable lacks:
///
/// ```compile_fail,E0080
/// use meshstore::model::Variable;
///
/// const DRIFT_Z: Variable<f64> = Variable::<[f64; 2]>::new("DRIFT").z();
/// ```
#[derive(Clone, Copy)]
pub struct Variable<'a, T> {
    name: &'a str,
    wants: Wants,
    data: PhantomData<fn() -> T>,
}

/// What a key turned out to mean in a store.
#[derive(Clone, Copy)]
pub(super) struct Resolved<'a> {
    /// The name of the whole variable.
    pub name: &'a str,
    pub layout: Layout,
    /// Which entry of each value, if not all of them.
    pub component: Option<usize>,
}

impl<'a, T: Data> Variable<'a, T> {
    const fn wanting(name: &'a str, wants: Wants) -> Self {
        Self { name, wants, data: PhantomData }
    }

    /// A key for values of type `T`.
    pub const fn new(name: &'a str) -> Self {
        Self::wanting(name, Wants::Whole { points: None })
    }

    /// A key for several values on each entity, one for each integration point.
    pub const fn at_points(name: &'a str, points: usize) -> Self {
        Self::wanting(name, Wants::Whole { points: Some(points) })
    }

    /// The name. A component made by [`component`](Variable::component) has that of its vector.
    pub const fn name(self) -> &'a str {
        self.name
    }

    /// What to declare for this key where the store does not know it.
    pub(super) fn layout(self) -> Layout {
        match self.wants {
            Wants::Whole { points } => T::DECLARED.with_points(points.unwrap_or(1)),
            Wants::Component { of, .. } => Layout::new(T::DECLARED.kind, of),
            Wants::AnyShape => T::DECLARED,
        }
    }

    /// Finds the variable through `known`, which gives the layout of a name, and checks its type.
    pub(super) fn resolve(
        self,
        known: impl Fn(&str) -> Result<Option<Layout>>,
    ) -> Result<Option<Resolved<'a>>> {
        let Some(layout) = known(self.name)? else { return self.resolve_suffix(known) };
        let kind = if layout.kind == Kind::Flag { Kind::Bool } else { layout.kind };
        let is = |shape| (kind, layout.shape) == (T::DECLARED.kind, shape);
        let (fits, component) = match self.wants {
            Wants::Whole { points } => {
                (is(T::DECLARED.shape) && points.is_none_or(|points| points == layout.points), None)
            }
            Wants::Component { index, of } => (is(of), Some(index)),
            Wants::AnyShape => {
                let stored = if kind == Kind::Text { Kind::Bool } else { kind };
                (stored.value_type() == T::Stored::TYPE, None)
            }
        };
        if !fits {
            return Err(mismatch(self.name, layout, self.layout()));
        }
        Ok(Some(Resolved { name: self.name, layout, component }))
    }

    fn resolve_suffix(
        self,
        known: impl Fn(&str) -> Result<Option<Layout>>,
    ) -> Result<Option<Resolved<'a>>> {
        let mut suffixes = ["_X", "_Y", "_Z"].into_iter().enumerate();
        let found = suffixes.find_map(|(index, end)| Some((index, self.name.strip_suffix(end)?)));
        let Some((index, name)) = found else { return Ok(None) };
        match known(name)? {
            Some(layout @ Layout { shape: Shape::Vector(length), .. }) if index < length => {
                let entry = Layout::new(layout.kind, Shape::Scalar);
                if self.layout().with_points(1) != entry {
                    return Err(mismatch(self.name, entry, self.layout()));
                }
                Ok(Some(Resolved { name, layout, component: Some(index) }))
            }
            _ => Ok(None),
        }
    }

    /// What the key means once its [`layout`](Self::layout) has been declared.
    pub(super) fn declared(self) -> Resolved<'a> {
        let component = match self.wants {
            Wants::Component { index, .. } => Some(index),
            _ => None,
        };
        Resolved { name: self.name, layout: self.layout(), component }
    }
}

impl<'a, T: Data<Stored = T> + Value> Variable<'a, T> {
    /// A key for a variable whose shape is known only at run time. Each entity then has as many
    /// values of `T` as the variable's tag has components.
    pub const fn any_shape(name: &'a str) -> Self {
        Self::wanting(name, Wants::AnyShape)
    }
}

impl<'a, T: Data, const N: usize> Variable<'a, [T; N]> {
    /// Entry `I` of a vector, or row `I` of a matrix.
    pub const fn component<const I: usize>(self) -> Variable<'a, T>
    where
        [T; N]: Data,
    {
        const { assert!(I < N, "the variable has no such component") };
        Variable::wanting(self.name, Wants::Component { index: I, of: <[T; N]>::DECLARED.shape })
    }
}

impl<'a, const N: usize> Variable<'a, [f64; N]> {
    /// The first component.
    pub const fn x(self) -> Variable<'a, f64> {
        self.component::<0>()
    }

    /// The second component.
    pub const fn y(self) -> Variable<'a, f64> {
        self.component::<1>()
    }

    /// The third component.
    pub const fn z(self) -> Variable<'a, f64> {
        self.component::<2>()
    }
}

impl<T> fmt::Debug for Variable<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Variable").field(&self.name).field(&self.wants).finish()
    }
}

pub(super) fn mismatch(name: &str, stored: Layout, wanted: Layout) -> Error {
    Error::new(ErrorKind::TypeMismatch, format!("variable {name:?} is {stored}, not {wanted}"))
}
