//! Results whose length the caller cannot know beforehand.

use std::ptr;

use meshstore::{Handle, Result};

use crate::arguments::{fill, out};
use crate::types::HandleBits;

/// Handles that you own. Free them with `meshstore_list_free`.
#[repr(C)]
pub struct List {
    /// The handles.
    pub handles: *mut HandleBits,
    /// How many there are.
    pub count: usize,
}

impl List {
    const EMPTY: Self = Self { handles: ptr::null_mut(), count: 0 };

    /// The caller's `out_list`, made empty so that it can be freed after a failure too.
    pub(crate) unsafe fn out<'a>(out_list: *mut Self) -> Result<&'a mut Self> {
        Ok(out("out_list", out_list)?.write(Self::EMPTY))
    }

    pub(crate) fn fill(&mut self, handles: impl IntoIterator<Item = Handle>) {
        let bits = Box::into_raw(handles.into_iter().map(Handle::to_bits).collect::<Box<[_]>>());
        *self = Self { handles: bits.cast(), count: bits.len() };
    }

    /// Takes the answers to `questions` one after another, and puts their starts in `offsets`.
    pub(crate) unsafe fn fill_each<Q>(
        &mut self,
        offsets: *mut usize,
        questions: &[Q],
        answer: impl Fn(&Q) -> Result<Vec<Handle>>,
    ) -> Result<()> {
        let (mut starts, mut all) = (vec![0], Vec::new());
        for question in questions {
            all.append(&mut answer(question)?);
            starts.push(all.len());
        }
        fill("offsets", offsets, starts.len(), &starts).map(|()| self.fill(all))
    }
}

/// Frees the handles of a list and leaves it empty. Does nothing to null or to an empty list.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_list_free(list: *mut List) {
    if let Some(list) = list.as_mut().filter(|list| !list.handles.is_null()) {
        drop(Box::from_raw(ptr::slice_from_raw_parts_mut(list.handles, list.count)));
        *list = List::EMPTY;
    }
}
