// The parameters and counters that every stage of a step can use.

#import bindings
#import records

@group(0) @binding(PARAMS_BINDING) var<uniform> params: Params;
@group(0) @binding(COUNTERS_BINDING) var<storage, read_write> counters: Counters;

// How many units on the map this step works on. They come first.
fn stepped_on_map() -> u32 {
    return min(counters.present, counters.stepped);
}
