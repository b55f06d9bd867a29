//! Memory for a function on the grid.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use super::{Block, PARALLEL_BLOCKS};

/// Large grids are mapped directly. They get huge pages, are cleared by the threads that first touch
/// them, and go back to the system when dropped, so the memory budget holds.
pub enum Buffer {
    Heap(Vec<Block>),
    Mapped { memory: MmapMut, blocks: usize },
}

impl Buffer {
    pub const EMPTY: Self = Self::Heap(Vec::new());

    pub fn zeros(blocks: usize) -> Self {
        let mut buffer = Self::with_room(blocks, 1);
        buffer.resize(blocks);
        buffer
    }

    /// An empty buffer that can grow to `count` vectors without moving. Untouched room costs nothing.
    pub fn with_room(blocks: usize, count: usize) -> Self {
        let mapped = (blocks >= 2 * PARALLEL_BLOCKS)
            .then(|| MmapMut::map_anon(blocks * count * size_of::<Block>()).ok())
            .flatten();
        let Some(memory) = mapped else { return Self::Heap(Vec::with_capacity(blocks * count)) };
        #[cfg(target_os = "linux")]
        let _ = memory.advise(memmap2::Advice::HugePage);
        Self::Mapped { memory, blocks: 0 }
    }

    /// Blocks that were never used are zero; others may keep their old values.
    pub fn resize(&mut self, length: usize) {
        match self {
            Self::Heap(blocks) => blocks.resize(length, Block::ZERO),
            Self::Mapped { blocks, .. } => *blocks = length,
        }
    }
}

impl Deref for Buffer {
    type Target = [Block];

    #[inline]
    fn deref(&self) -> &[Block] {
        match self {
            Self::Heap(blocks) => blocks,
            Self::Mapped { memory, blocks } => &bytemuck::cast_slice(memory)[..*blocks],
        }
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Block] {
        match self {
            Self::Heap(blocks) => blocks,
            Self::Mapped { memory, blocks } => &mut bytemuck::cast_slice_mut(memory)[..*blocks],
        }
    }
}
