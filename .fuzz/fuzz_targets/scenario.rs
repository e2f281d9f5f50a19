#![no_main]

#[path = "../../tests/readers/feed.rs"]
mod feed;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(feed::scenario(bytes)));
