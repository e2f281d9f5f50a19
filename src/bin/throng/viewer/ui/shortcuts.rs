//! The list of keyboard and mouse controls.

/// What `?` shows. `docs/viewer.md` has the same table.
pub(super) const KEYS: [(&str, &str); 26] = [
    ("Left drag", "Use the tool. With Shift, add to the selection"),
    ("Right click", "Order the selected units there, or to follow the unit there"),
    ("Shift + right click", "Queue the order after their present one"),
    ("Ctrl + right drag", "Order them into a rectangle"),
    ("S", "Stop the selected units"),
    ("H", "Make them hold their position"),
    ("Ctrl+Z", "Undo"),
    ("Right or middle drag, arrows", "Pan"),
    ("Wheel", "Zoom to the pointer"),
    ("F", "Fit the map"),
    ("Page Up, Page Down", "Show the floor above, or below"),
    ("A", "Show all floors side by side, or one"),
    ("1 to 5", "Select, spawn, wall, cost, erase"),
    ("[ and ]", "A smaller or a larger brush"),
    ("Ctrl+A, Esc", "Select all units of the floors shown, or none"),
    ("Space", "Pause or go on"),
    ("Full stop", "One step"),
    ("- and +", "Slower or faster"),
    ("R", "Restart, with what was built"),
    ("M", "Restart with the next method"),
    ("V", "Split the view, or join it"),
    ("C", "Colour by stream, group, speed, stuck or team"),
    ("F1 to F9", "Overlays"),
    ("Ctrl+O, Ctrl+S", "Open, or save as a scenario"),
    ("Ctrl+Q", "Quit"),
    ("?", "These keys"),
];

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_every_key() {
        let manual = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/viewer.md"));
        for (keys, meaning) in super::KEYS {
            assert!(manual.contains(&format!("| {keys} | {meaning} |")), "{keys}");
        }
    }
}
