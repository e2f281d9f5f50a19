// Numbers the threads and workgroups of a dispatch. The host splits a large dispatch into rows of workgroups, because
// a device limits how many one dimension can have.

#import workgroups

fn thread_index(global_id: vec3<u32>) -> u32 {
    return global_id.y * WORKGROUPS_PER_ROW * WORKGROUP_SIZE + global_id.x;
}

fn group_index(group_id: vec3<u32>) -> u32 {
    return group_id.y * WORKGROUPS_PER_ROW + group_id.x;
}

// The size of an indirect dispatch of this many workgroups.
fn dispatch_size_for(groups: u32) -> vec3<u32> {
    return vec3(min(groups, WORKGROUPS_PER_ROW), (groups + WORKGROUPS_PER_ROW - 1) / WORKGROUPS_PER_ROW, 1);
}
