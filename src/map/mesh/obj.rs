//! Reads Wavefront OBJ files.

use std::io::{BufRead, Read};
use std::path::Path;

use glam::Vec3;
use tobj::LoadError;

use super::Mesh;
use crate::error::{Error, Result};
use crate::files;

pub(super) fn parse(bytes: &[u8], path: &Path) -> Result<Mesh> {
    // Only names and comments have letters outside ASCII, and exporters write those in any encoding.
    let text = match bytes.contains(&0) {
        true => files::decode_text(bytes, path),
        false => files::decode_text(String::from_utf8_lossy(bytes).as_bytes(), path),
    };
    let text = text.map_err(|_| Error::file(path, None, "is not an OBJ, glTF or GLB file"))?;
    let mut reader = Statements { rest: statements(&text), line: 0, text: Vec::new(), consumed: 0 };
    let options = tobj::LoadOptions { ignore_points: true, ignore_lines: true, ..Default::default() };
    let (models, _) = tobj::load_obj_buf(&mut reader, &options, |_| Ok(Default::default())).map_err(|error| {
        let (line, cause) = match error {
            LoadError::PositionParseError => (Some(reader.line), "a vertex must have three numbers".to_owned()),
            LoadError::FaceParseError => (Some(reader.line), "a face must list the numbers of vertices".to_owned()),
            LoadError::FaceVertexOutOfBounds => {
                (first_face_out_of_bounds(&text), "the face names a vertex that is not there".to_owned())
            }
            other => (Some(reader.line), other.to_string()),
        };
        Error::file(path, line, cause)
    })?;
    let is_not_finite = |(_, text): &(usize, String)| {
        text.starts_with('v') && text.split(' ').any(|word| word.parse::<f32>().is_ok_and(|value| !value.is_finite()))
    };

    // The reader is given no names of objects, so all is one model.
    let tobj::Mesh { positions, indices, face_arities, .. } =
        models.into_iter().next().map(|model| model.mesh).unwrap_or_default();
    let vertices: Vec<_> = positions.as_chunks().0.iter().copied().map(Vec3::from_array).collect();
    if !vertices.iter().all(|vertex| vertex.is_finite()) {
        let line = statements(&text).find(is_not_finite).map(|(line, _)| line);
        return Err(Error::file(path, line, "a vertex must have finite numbers"));
    }
    let (mut rest, mut triangles) = (&indices[..], Vec::new());
    for corners in face_arities.into_iter().chain(std::iter::repeat(3)) {
        let Some(face) = rest.split_off(..corners as usize) else { break };
        triangulate(face, &vertices, &mut triangles);
    }
    if triangles.is_empty() {
        return Err(Error::file(path, None, "has no faces; a mesh must be an OBJ, glTF or GLB file with some"));
    }
    Mesh::new(vertices, triangles)
}

/// The vertices and faces, each with its line, and with nothing but positions. So no fault in a colour, a normal or a
/// material keeps a level from being read.
fn statements(text: &str) -> impl Iterator<Item = (usize, String)> {
    let mut lines = files::numbered_lines(text).map(|(line, text)| (line, text.split('#').next().unwrap_or("")));
    let joined = std::iter::from_fn(move || {
        let (line, mut text) = lines.next().map(|(line, text)| (line, std::borrow::Cow::from(text)))?;
        while text.ends_with('\\') {
            text.to_mut().pop();
            text.to_mut().extend([" ", lines.next().map_or("", |(_, next)| next)]);
        }
        Some((line, text))
    });
    joined.filter_map(|(line, text)| {
        let words = text.split_whitespace();
        let kept: Vec<_> = match words.clone().next()? {
            "v" => words.take(4).collect(),
            "f" => words.map(|corner| corner.split_once('/').map_or(corner, |(position, _)| position)).collect(),
            _ => return None,
        };
        Some((line, kept.join(" ")))
    })
}

fn first_face_out_of_bounds(text: &str) -> Option<usize> {
    let (all, mut so_far) = (statements(text).filter(|(_, text)| text.starts_with('v')).count() as i64, 0);
    let is_out_of_bounds = |(_, text): &(usize, String)| {
        so_far += i64::from(text.starts_with('v'));
        let mut indices = text.split(' ').filter_map(|word| word.parse::<i64>().ok());
        text.starts_with('f') && indices.any(|index| index == 0 || !(-so_far..=all).contains(&index))
    };
    statements(text).find(is_out_of_bounds).map(|(line, _)| line)
}

/// Gives the OBJ reader one statement at a time, and so knows the line at which it fails.
struct Statements<Rest> {
    rest: Rest,
    line: usize,
    text: Vec<u8>,
    consumed: usize,
}

impl<Rest: Iterator<Item = (usize, String)>> BufRead for Statements<Rest> {
    fn fill_buf(&mut self) -> std::io::Result<&[u8]> {
        if self.consumed == self.text.len()
            && let Some((line, text)) = self.rest.next()
        {
            (self.line, self.text, self.consumed) = (line, (text + "\n").into_bytes(), 0);
        }
        Ok(&self.text[self.consumed..])
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl<Rest: Iterator<Item = (usize, String)>> Read for Statements<Rest> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.fill_buf()?.read(buffer).inspect(|&count| self.consume(count))
    }
}

/// Adds the triangles of a face, which may be concave, as the floor of an L-shaped room is.
fn triangulate(face: &[u32], vertices: &[Vec3], triangles: &mut Vec<[u32; 3]>) {
    let Some((&first, rest)) = face.split_first() else { return };
    let normal_of =
        |triangle: [u32; 3]| super::raster::normal_of(triangle.map(|index| vertices[index as usize].as_dvec3()));
    let fan = rest.windows(2).map(|pair| [first, pair[0], pair[1]]);
    let normal: glam::DVec3 = fan.clone().map(normal_of).sum();
    if fan.clone().all(|triangle| normal_of(triangle).dot(normal) >= 0.0) {
        return triangles.extend(fan);
    }
    let (x_axis, y_axis) = normal.normalize().any_orthonormal_pair();
    let flat = face.iter().map(|&index| [x_axis, y_axis].map(|axis| axis.dot(vertices[index as usize].as_dvec3())));
    let mut corners = Vec::<u32>::new();
    earcut::Earcut::new().earcut(flat, &[], &mut corners);
    for [a, b, c] in corners.as_chunks().0.iter().map(|triangle: &[u32; 3]| triangle.map(|at| face[at as usize])) {
        triangles.push(if normal_of([a, b, c]).dot(normal) >= 0.0 { [a, b, c] } else { [a, c, b] });
    }
}
