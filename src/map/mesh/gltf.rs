//! Reads glTF 2 files, as text or as GLB.
//!
//! Only what places triangles is looked at, so no fault in a material or an animation keeps a level from being read.
//! The crate's own reader of accessors trusts a file's offsets, so they are followed here.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;

use base64::Engine;
use glam::{Mat4, Quat, Vec3};
use gltf::json::accessor::{ComponentType, Type};
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::root::Get;
use gltf::json::validation::Checked::Valid;
use gltf::json::{self, Accessor, Index, Node, Root};

use super::{MAX_FILE_BYTES, Mesh, require_room};
use crate::error::{Error, Result, require};
use crate::files;

const GLB_MAGIC: &[u8] = b"glTF";
const GLB_HEADER_BYTES: u32 = 12;
/// Extensions that store or place triangles in another way.
const UNSUPPORTED: [&str; 4] =
    ["KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression", "KHR_mesh_quantization"];
/// Without this extension, a file would seem to have one of its many copies of a mesh.
const INSTANCING: &str = "EXT_mesh_gpu_instancing";

pub(super) fn is_gltf(bytes: &[u8]) -> bool {
    // Text may start with a byte-order mark, and be UTF-16.
    bytes.starts_with(GLB_MAGIC) || bytes.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{')
}

pub(super) fn parse(bytes: &[u8], path: &Path) -> Result<Mesh> {
    let (root, binary) = parse_json(bytes, path)?;
    require!(root.asset.version.starts_with("2."), "is glTF {}, and only glTF 2 can be read", root.asset.version);
    let needed = root.extensions_required.iter().find(|name| UNSUPPORTED.contains(&name.as_str()));
    if let Some(name) = needed.or(root.extensions_used.iter().find(|name| *name == INSTANCING)) {
        return Err(Error::Invalid(format!("uses {name}, which cannot be read; export the level without it")));
    }
    let mut reader = Reader { root: &root, path, buffers: HashMap::new(), binary };
    let (mut vertices, mut triangles) = (Vec::new(), Vec::new());
    let instances = reader.instances()?;
    // A small file can place one mesh millions of times.
    let mut total = 0usize;
    for primitive in instances.iter().flat_map(|(mesh, _)| &mesh.primitives) {
        total = total.saturating_add(reader.most_triangles(primitive)?.max(1));
        require_room(total)?;
    }
    for (mesh, transform) in instances {
        for primitive in &mesh.primitives {
            reader.add_triangles(primitive, transform, &mut vertices, &mut triangles)?;
        }
    }
    Mesh::new(vertices, triangles)
}

/// The description, and the buffer that a GLB file holds.
fn parse_json<'a>(bytes: &'a [u8], path: &Path) -> Result<(Root, Option<Cow<'a, [u8]>>)> {
    let invalid = |error: &json::Error| format!("is not valid glTF: {error}");
    if !bytes.starts_with(GLB_MAGIC) {
        let root = Root::from_str(&files::decode_text(bytes, path)?);
        return Ok((root.map_err(|error| Error::file(path, Some(error.line()), invalid(&error)))?, None));
    }
    let length = bytes.get(8..).and_then(<[u8]>::first_chunk).map_or(0, |&word| u32::from_le_bytes(word));
    require!(length >= GLB_HEADER_BYTES, "is a damaged GLB file: its header is incomplete");
    let glb =
        gltf::Glb::from_slice(bytes).map_err(|error| Error::Invalid(format!("is a damaged GLB file: {error}")))?;
    // Some exporters pad the text with zeros.
    let text = glb.json.split(|&byte| byte == 0).next().unwrap_or_default();
    Ok((Root::from_slice(text).map_err(|error| Error::Invalid(invalid(&error)))?, glb.bin))
}

struct Reader<'a> {
    root: &'a Root,
    path: &'a Path,
    /// Those that have been needed so far.
    buffers: HashMap<usize, Cow<'a, [u8]>>,
    binary: Option<Cow<'a, [u8]>>,
}

impl<'a> Reader<'a> {
    fn get<T>(&self, kind: &str, index: Index<T>) -> Result<&'a T>
    where
        Root: Get<T>,
    {
        self.root.get(index).ok_or_else(|| Error::Invalid(format!("names {kind} {index}, which is not there")))
    }

    /// Each mesh of the file's scene, and where it is placed. A file with no scene has each mesh once.
    fn instances(&self) -> Result<Vec<(&'a json::Mesh, Mat4)>> {
        if self.root.scenes.is_empty() {
            return Ok(self.root.meshes.iter().map(|mesh| (mesh, Mat4::IDENTITY)).collect());
        }
        let scene = self.get("scene", self.root.scene.unwrap_or(Index::new(0)))?;
        let mut stack: Vec<_> = scene.nodes.iter().map(|&node| (node, Mat4::IDENTITY)).collect();
        let (mut instances, mut is_placed) = (Vec::new(), vec![false; self.root.nodes.len()]);
        while let Some((index, parent)) = stack.pop() {
            let node = self.get("node", index)?;
            require!(!std::mem::replace(&mut is_placed[index.value()], true), "node {index} is in the scene twice");
            let transform = parent * transform_of(node);
            stack.extend(node.children.iter().flatten().map(|&child| (child, transform)));
            if let Some(mesh) = node.mesh {
                instances.push((self.get("mesh", mesh)?, transform));
            }
        }
        Ok(instances)
    }

    fn most_triangles(&self, primitive: &Primitive) -> Result<usize> {
        let Some(corners) = primitive.indices.or(positions_of(primitive)) else { return Ok(0) };
        let count = usize::try_from(self.get("accessor", corners)?.count.0).unwrap_or(usize::MAX);
        Ok(if primitive.mode == Valid(Mode::Triangles) { count / 3 } else { count })
    }

    fn add_triangles(
        &mut self,
        primitive: &Primitive,
        transform: Mat4,
        vertices: &mut Vec<Vec3>,
        triangles: &mut Vec<[u32; 3]>,
    ) -> Result<()> {
        let (Some(positions), Valid(mode @ (Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan))) =
            (positions_of(primitive), primitive.mode)
        else {
            return Ok(());
        };
        let indices = primitive.indices.map(|indices| self.indices(indices)).transpose()?;
        let elements = self.elements(positions, Type::Vec3, &[ComponentType::F32])?;
        let corners = indices.unwrap_or_else(|| (0..elements.count as u32).collect());

        // Primitives often share one long list of positions, so only those in use are copied.
        let mut copies = HashMap::new();
        let mut copy = |corner: u32| {
            let count = elements.count;
            require!(
                (corner as usize) < count,
                "a triangle names vertex {corner}, but accessor {positions} has {count}"
            );
            Ok(*copies.entry(corner).or_insert_with(|| {
                let words = elements.get(corner as usize).as_chunks().0;
                vertices.push(transform.transform_point3([0, 1, 2].map(|axis| f32::from_le_bytes(words[axis])).into()));
                vertices.len() as u32 - 1
            }))
        };
        let corners = corners.into_iter().map(&mut copy).collect::<Result<Vec<_>>>()?;
        let (stride, is_mirrored) = (if mode == Mode::Triangles { 3 } else { 1 }, transform.determinant() < 0.0);
        for (number, three) in corners.windows(3).step_by(stride).enumerate() {
            let first = if mode == Mode::TriangleFan { corners[0] } else { three[0] };
            let is_reversed = is_mirrored != (mode == Mode::TriangleStrip && number % 2 == 1);
            triangles.push(if is_reversed { [first, three[2], three[1]] } else { [first, three[1], three[2]] });
        }
        Ok(())
    }

    fn indices(&mut self, accessor: Index<Accessor>) -> Result<Vec<u32>> {
        let elements =
            self.elements(accessor, Type::Scalar, &[ComponentType::U8, ComponentType::U16, ComponentType::U32])?;
        let number = |index| elements.get(index).iter().rev().fold(0, |number, &byte| number << 8 | u32::from(byte));
        Ok((0..elements.count).map(number).collect())
    }

    /// The elements of an accessor, which must have this `shape` and one of these `components`.
    fn elements(&mut self, index: Index<Accessor>, shape: Type, components: &[ComponentType]) -> Result<Elements<'_>> {
        let accessor = self.get("accessor", index)?;
        let size = match (accessor.type_, accessor.component_type) {
            (Valid(own), Valid(component)) if own == shape && components.contains(&component.0) => {
                shape.multiplicity() * component.0.size()
            }
            _ => return Err(Error::Invalid(format!("accessor {index} must be a {shape:?} of one of {components:?}"))),
        };
        let Some(view) = accessor.buffer_view.filter(|_| accessor.sparse.is_none()) else {
            return Err(Error::Invalid(format!("accessor {index} is sparse or has no data, which cannot be read")));
        };
        let view = self.get("buffer view", view)?;
        let (stride, count) = (view.byte_stride.map_or(size, |stride| stride.0.max(size)), accessor.count.0);
        let part = |bytes: &'_ [u8], offset: Option<json::validation::USize64>, length: u64| {
            let start = usize::try_from(offset.map_or(0, |offset| offset.0)).ok()?;
            Some(start..start.checked_add(usize::try_from(length).ok()?)?).filter(|range| range.end <= bytes.len())
        };
        let length =
            count.checked_sub(1).map_or(0, |last| last.saturating_mul(stride as u64).saturating_add(size as u64));
        let buffer = self.buffer(view.buffer)?;
        let in_view = part(buffer, view.byte_offset, view.byte_length.0).map(|range| &buffer[range]);
        let bytes = in_view.and_then(|bytes| part(bytes, accessor.byte_offset, length).map(|range| &bytes[range]));
        let bytes =
            bytes.ok_or_else(|| Error::Invalid(format!("accessor {index} reaches beyond the end of its data")))?;
        Ok(Elements { bytes, count: count as usize, stride, size })
    }

    fn buffer(&mut self, index: Index<json::Buffer>) -> Result<&[u8]> {
        if !self.buffers.contains_key(&index.value()) {
            let bytes = match &self.get("buffer", index)?.uri {
                Some(uri) => {
                    self.read_uri(uri).map_err(|cause| Error::Invalid(format!("buffer {index}: {cause}")))?.into()
                }
                None => self.binary.take().ok_or_else(|| Error::Invalid(format!("buffer {index} has no data")))?,
            };
            self.buffers.insert(index.value(), bytes);
        }
        Ok(&self.buffers[&index.value()])
    }

    fn read_uri(&self, uri: &str) -> Result<Vec<u8>> {
        if let Some(data) = uri.strip_prefix("data:") {
            let decoded = data
                .split_once(";base64,")
                .map(|(_, text)| base64::prelude::BASE64_STANDARD_NO_PAD.decode(text.trim_end_matches('=')));
            return decoded.and_then(Result::ok).ok_or_else(|| Error::Invalid("its data is not valid base64".into()));
        }
        require!(!uri.contains("://"), "{uri} is not a file beside this one");
        let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
        let taken: u64 = self.buffers.values().map(|bytes| bytes.len() as u64).sum();
        files::read(&files::resolve_relative(self.path, &name), MAX_FILE_BYTES.saturating_sub(taken))
    }
}

struct Elements<'a> {
    bytes: &'a [u8],
    count: usize,
    stride: usize,
    size: usize,
}

impl Elements<'_> {
    fn get(&self, index: usize) -> &[u8] {
        &self.bytes[index * self.stride..][..self.size]
    }
}

fn positions_of(primitive: &Primitive) -> Option<Index<Accessor>> {
    primitive.attributes.get(&Valid(Semantic::Positions)).copied()
}

fn transform_of(node: &Node) -> Mat4 {
    node.matrix.as_ref().map(Mat4::from_cols_array).unwrap_or_else(|| {
        let rotation = node.rotation.map_or(Quat::IDENTITY, |rotation| Quat::from_array(rotation.0).normalize());
        let [scale, translation] = [node.scale.unwrap_or([1.0; 3]), node.translation.unwrap_or_default()];
        Mat4::from_scale_rotation_translation(scale.into(), rotation, translation.into())
    })
}
