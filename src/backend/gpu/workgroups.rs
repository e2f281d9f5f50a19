//! The sizes of workgroups and dispatches. A shader gets them with `#import workgroups`.

use crate::backend::constants::shared_constants;

shared_constants! {
    /// The threads in a workgroup, which are also the cells of a block.
    WORKGROUP_SIZE: u32 = 64;
    /// The workgroups in one row of a dispatch. A device may allow only 65,535 in each dimension.
    WORKGROUPS_PER_ROW: u32 = 1 << 15;
    /// The buckets that each thread of the scan sums.
    BUCKETS_PER_THREAD: u32 = 16;
    /// The levels in the scan's tree of totals, which are enough for 2³¹ buckets.
    SCAN_LEVELS: u32 = 4;
}
