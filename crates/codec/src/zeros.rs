//! Large zeroed arrays.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

use crate::system::ZeroedBytes;

/// An array that starts as zeros. The parts that are never touched take no memory.
pub(crate) struct Zeros<T> {
    memory: ZeroedBytes,
    length: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Zeros<T> {
    pub fn new(length: usize) -> Self {
        let layout = Layout::array::<T>(length).expect("the header's limits bound every array");
        Self { memory: ZeroedBytes::new(layout), length, element: PhantomData }
    }
}

impl<T: Pod> Deref for Zeros<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.memory.bytes()[..self.length * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Zeros<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.memory.bytes_mut()[..self.length * size_of::<T>()])
    }
}
