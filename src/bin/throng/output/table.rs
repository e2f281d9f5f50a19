//! A table of figures, for the terminal, for Markdown and for `report.html`.

use maud::{Markup, html};

use super::console::printable;

#[derive(Clone, Default)]
pub(crate) struct Cell {
    pub text: String,
    pub is_best: bool,
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self { text, is_best: false }
    }
}

pub(crate) struct Table {
    pub caption: String,
    /// The column titles, starting with the title of the rows' labels.
    pub header: Vec<String>,
    pub rows: Vec<(String, Vec<Cell>)>,
    /// How many rows at the end sum up the others.
    pub totals: usize,
    pub note: Option<String>,
}

pub(crate) fn escape_markdown(text: &str) -> String {
    text.chars().flat_map(|c| r"\|*_~`<[".contains(c).then_some('\\').into_iter().chain([c])).collect()
}

impl Table {
    pub(crate) fn to_text(&self) -> String {
        let line = |(label, cells): &(String, Vec<Cell>)| {
            [printable(label)].into_iter().chain(cells.iter().map(|cell| cell.text.clone())).collect()
        };
        let lines: Vec<Vec<_>> = [self.header.clone()].into_iter().chain(self.rows.iter().map(line)).collect();
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<_> = (0..self.header.len()).map(width).collect();
        let align = |line: &Vec<String>| {
            let figures = line.iter().zip(&widths).skip(1).map(|(text, &width)| format!("  {text:>width$}"));
            format!("{:1$}{2}", line[0], widths[0], figures.collect::<String>())
        };
        [self.caption.clone()]
            .into_iter()
            .chain(lines.iter().map(align))
            .chain(self.note.clone())
            .collect::<Vec<_>>()
            .join("\n")
    }

    pub(crate) fn to_markdown(&self) -> String {
        let line = |cells: &mut dyn Iterator<Item = &String>| {
            cells.map(|text| format!("| {} ", escape_markdown(text))).collect::<String>() + "|"
        };
        let head = [line(&mut self.header.iter()), format!("|---|{}", "--:|".repeat(self.header.len() - 1))];
        let rows = self
            .rows
            .iter()
            .map(|(label, cells)| line(&mut [label].into_iter().chain(cells.iter().map(|it| &it.text))));
        let grid = head.into_iter().chain(rows).collect::<Vec<_>>().join("\n");
        let note = self.note.as_deref().map_or(String::new(), |note| format!("\n\n{}", escape_markdown(note)));
        format!("### {}\n\n{grid}{note}", escape_markdown(&self.caption))
    }

    pub(crate) fn to_html(&self) -> Markup {
        html! {
            div.table {
                table {
                    caption { (self.caption) }
                    thead { tr { @for title in &self.header { th scope="col" { (title) } } } }
                    tbody {
                        @for (index, (label, cells)) in self.rows.iter().enumerate() {
                            tr.total[index + self.totals == self.rows.len()] {
                                th scope="row" { (label) }
                                @for cell in cells { td.best[cell.is_best] { (cell.text) } }
                            }
                        }
                    }
                }
                @if let Some(note) = &self.note { p.note { (note) } }
            }
        }
    }
}
