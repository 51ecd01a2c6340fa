//! The caller owns the buffers: it reserves them here and passes their addresses.

use std::alloc::{Layout, alloc_zeroed};

/// Zeroed memory, aligned to a cache line, that lasts as long as the module's instance.
#[unsafe(no_mangle)]
pub extern "C" fn reserve(bytes: usize) -> *mut u8 {
    let layout = Layout::from_size_align(bytes.max(1), 64).expect("the size fits in memory");
    // SAFETY: the size is not zero.
    unsafe { alloc_zeroed(layout) }
}
