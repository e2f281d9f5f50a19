// The tables that tell every unit where to go. `Guidance` in src/backend/guidance.rs documents them.

#import bindings
#import records

@group(0) @binding(ORDERS_BINDING) var<storage> orders: array<OrderRecord>;
@group(0) @binding(LEGS_BINDING) var<storage> legs: array<Leg>;
@group(0) @binding(TABLES_BINDING) var<storage> tables: array<u32>;
@group(0) @binding(SECTIONS_BINDING) var<storage, read_write> sections: array<Section>;
@group(0) @binding(TRACKERS_BINDING) var<storage, read_write> trackers: array<Tracker>;
