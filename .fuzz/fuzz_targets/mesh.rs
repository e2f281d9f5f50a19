#![no_main]

#[allow(dead_code, reason = "each fuzz target uses one reader")]
#[path = "../../tests/integration/readers/feed.rs"]
mod feed;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(feed::mesh(bytes)));
