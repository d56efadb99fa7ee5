//! Large zeroed arrays, on huge pages where the system has them.
//!
//! On ordinary pages, taking the faults of fresh memory is a third of the `fast` effort's time.

use std::alloc::{Layout, handle_alloc_error};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

/// An array that starts as zeros. The parts that are never touched take no memory.
pub(crate) struct Zeros<T> {
    map: MmapMut,
    length: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Zeros<T> {
    pub fn new(length: usize) -> Self {
        let layout = Layout::array::<T>(length).expect("the header's limits bound every array");
        let is_large = layout.size() >= HUGE_PAGE / 4;
        let size =
            if is_large { layout.size().next_multiple_of(HUGE_PAGE) } else { layout.size().max(8) };
        let map = MmapMut::map_anon(size).unwrap_or_else(|_| handle_alloc_error(layout));
        #[cfg(target_os = "linux")]
        if is_large {
            // If this is refused, ordinary pages serve.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        Self { map, length, element: PhantomData }
    }
}

impl<T: Pod> Deref for Zeros<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[..self.length * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Zeros<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[..self.length * size_of::<T>()])
    }
}
