// The ramps and links that a batch of fields spreads over. src/backend/gpu/connections.rs documents the record.

#import bindings

struct JobConnection {
    start: vec2<i32>,
    end: vec2<i32>,
    job: u32,
    cost: u32,
    offer: u32,
}

struct JobConnections {
    count: u32,
    list: array<JobConnection>,
}

@group(0) @binding(CONNECTIONS_BINDING) var<storage, read_write> connections: JobConnections;
