//! All that differs between systems: where large zeroed arrays come from.

pub(crate) use pages::ZeroedBytes;

/// Memory straight from the system. On ordinary pages, taking the faults of fresh memory is a third
/// of the `fast` effort's time, so Linux is asked for huge ones.
#[cfg(not(target_family = "wasm"))]
mod pages {
    use std::alloc::{Layout, handle_alloc_error};

    use memmap2::MmapMut;

    const HUGE_PAGE: usize = 2 << 20;

    pub struct ZeroedBytes(MmapMut);

    impl ZeroedBytes {
        /// At least as many as the layout has.
        pub fn new(layout: Layout) -> Self {
            let is_large = layout.size() >= HUGE_PAGE / 4;
            let size = if is_large {
                layout.size().next_multiple_of(HUGE_PAGE)
            } else {
                layout.size().max(8)
            };
            let map = MmapMut::map_anon(size).unwrap_or_else(|_| handle_alloc_error(layout));
            #[cfg(target_os = "linux")]
            if is_large {
                // If this is refused, ordinary pages serve.
                let _ = map.advise(memmap2::Advice::HugePage);
            }
            Self(map)
        }

        #[inline(always)]
        pub fn bytes(&self) -> &[u8] {
            &self.0
        }

        #[inline(always)]
        pub fn bytes_mut(&mut self) -> &mut [u8] {
            &mut self.0
        }
    }
}

/// WebAssembly has only its heap. Words keep the bytes aligned for any sample.
#[cfg(target_family = "wasm")]
mod pages {
    use std::alloc::Layout;

    pub struct ZeroedBytes(Vec<u64>);

    impl ZeroedBytes {
        pub fn new(layout: Layout) -> Self {
            Self(vec![0; layout.size().div_ceil(size_of::<u64>())])
        }

        #[inline(always)]
        pub fn bytes(&self) -> &[u8] {
            bytemuck::cast_slice(&self.0)
        }

        #[inline(always)]
        pub fn bytes_mut(&mut self) -> &mut [u8] {
            bytemuck::cast_slice_mut(&mut self.0)
        }
    }
}
