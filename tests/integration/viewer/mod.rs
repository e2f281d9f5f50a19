//! The viewer: its window, and the pictures that it draws without one.

mod floor_pictures;
mod pictures;
#[cfg(target_os = "linux")]
mod virtual_screen;
#[cfg(target_os = "linux")]
mod window;
