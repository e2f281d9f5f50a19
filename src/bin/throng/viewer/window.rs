//! The window, its surface and its event loop.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{ViewportCommand, ViewportId};
use throng::{Method, Scenario, Settings, wgpu};
use winit::application::ApplicationHandler;
use winit::dpi::{LogicalSize, PhysicalSize, Size};
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy};
use winit::window::{Window, WindowId};

use super::playback::messages::{Command, Source};
use super::playback::session::uses_gpu;
use super::playback::worker::Worker;
use super::render::display::DisplayOptions;
use super::render::graphics::Graphics;
use super::render::renderer::Renderer;
use super::ui::{App, CloseAction};
use crate::backend_choice::{announce, unit_count};
use crate::failure::Failure;

const DEFAULT_SIZE: LogicalSize<u32> = LogicalSize::new(1360, 820);
/// A software driver draws on the cores that the simulation needs, so it waits this long between frames.
const SOFTWARE_FRAME_GAP: Duration = Duration::from_millis(15);
/// How soon to try again when the surface is not ready.
const RETRY_DELAY: Duration = Duration::from_millis(5);

/// What the window opens with.
pub(crate) struct WindowOptions {
    pub settings: Settings,
    pub scenario: Scenario,
    /// The scenario's file, or `None` for the demo.
    pub path: Option<PathBuf>,
    /// The method of each pane. `None` keeps the scenario's own.
    pub methods: Vec<Option<Method>>,
    pub display: DisplayOptions,
    pub size: Option<[u32; 2]>,
    pub is_paused: bool,
}

pub(crate) fn show(options: WindowOptions) -> Result<(), Failure> {
    let event_loop = EventLoop::with_user_event().build().map_err(|_| {
        "there is no display to open a window on; without one, use `throng run --picture FILE.png` or `throng run --record FILE.gif`"
    })?;
    let mut handler =
        EventHandler { options: Some(options), proxy: event_loop.create_proxy(), open: None, outcome: Ok(()) };
    event_loop.run_app(&mut handler)?;
    handler.outcome
}

struct EventHandler {
    options: Option<WindowOptions>,
    proxy: EventLoopProxy<()>,
    open: Option<OpenWindow>,
    outcome: Result<(), Failure>,
}

impl EventHandler {
    fn exit_on_error(&mut self, event_loop: &ActiveEventLoop, outcome: Result<(), Failure>) {
        if outcome.is_err() && self.outcome.is_ok() {
            self.outcome = outcome;
            event_loop.exit();
        }
    }
}

impl ApplicationHandler for EventHandler {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let Some(options) = self.options.take() else { return };
        let outcome = OpenWindow::open(event_loop, options, self.proxy.clone()).map(|open| self.open = Some(open));
        self.exit_on_error(event_loop, outcome);
    }

    fn user_event(&mut self, _: &ActiveEventLoop, (): ()) {
        self.open.iter_mut().for_each(|open| open.draw_within(Duration::ZERO));
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(open) = &mut self.open else { return };
        match event {
            WindowEvent::CloseRequested if open.app.frame.as_ref().is_some_and(|frame| frame.is_unsaved) => {
                open.app.request_close(open.input.egui_ctx(), CloseAction::Quit);
                open.draw_within(Duration::ZERO);
            }
            WindowEvent::CloseRequested | WindowEvent::Destroyed => event_loop.exit(),
            WindowEvent::RedrawRequested => {
                let outcome = open.draw(event_loop);
                self.exit_on_error(event_loop, outcome);
            }
            event if open.input.on_window_event(&open.window, &event).repaint => open.draw_within(Duration::ZERO),
            _ => {}
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        let Some(open) = &mut self.open else { return };
        if open.next_frame.take_if(|next_frame| *next_frame <= Instant::now()).is_some() {
            // A hidden window may get no redraw, and the worker must not be kept waiting for one.
            open.fit_surface();
            open.window.request_redraw();
        }
        event_loop.set_control_flow(open.next_frame.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.open.take().into_iter().for_each(|open| open.app.worker.finish());
    }
}

struct OpenWindow {
    window: Arc<Window>,
    instance: wgpu::Instance,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    /// Whether the surface is set up for the size in `config`.
    is_configured: bool,
    graphics: Graphics,
    renderer: Renderer,
    input: egui_winit::State,
    app: App,
    title: String,
    /// When the next frame is wanted, and the soonest that it may come.
    next_frame: Option<Instant>,
    earliest_frame: Instant,
}

impl OpenWindow {
    fn open(event_loop: &ActiveEventLoop, options: WindowOptions, proxy: EventLoopProxy<()>) -> Result<Self, Failure> {
        let size = options.size.map_or(Size::from(DEFAULT_SIZE), |size| PhysicalSize::<u32>::from(size).into());
        let window = Arc::new(
            event_loop.create_window(Window::default_attributes().with_title("Throng").with_inner_size(size))?,
        );
        let handle = Box::new(event_loop.owned_display_handle());
        let instance = Graphics::instance(wgpu::InstanceDescriptor::new_with_display_handle(handle));
        let surface = instance.create_surface(window.clone()).map_err(|cause| {
            format!("cannot draw in the window; is a Vulkan, Metal or DirectX 12 driver installed? ({cause})")
        })?;
        let graphics = Graphics::open(&instance, Some(&surface))?;
        let mut config =
            surface.get_default_config(&graphics.adapter, 1, 1).ok_or("the GPU cannot draw in this window")?;
        // egui blends in sRGB values, not in linear light.
        let formats = surface.get_capabilities(&graphics.adapter).formats;
        config.format = egui_wgpu::preferred_framebuffer_format(&formats)?;
        config.present_mode = wgpu::PresentMode::AutoVsync;

        let renderer = Renderer::new(&graphics, config.format);
        let (scale, largest) =
            (window.scale_factor() as f32, graphics.device.limits().max_texture_dimension_2d as usize);
        let input = egui_winit::State::new(
            renderer.context.clone(),
            ViewportId::ROOT,
            &window,
            Some(scale),
            None,
            Some(largest),
        );

        let gpu = uses_gpu(&graphics, &options.settings, &options.scenario).then(|| graphics.adapter.get_info().name);
        announce(options.settings.backend, Some(unit_count(&options.scenario)), gpu.as_ref().map(|name| name as _));
        let wake = move || _ = proxy.send_event(());
        let worker = Worker::start(graphics.clone(), options.settings, options.methods, options.display.clone(), wake)?;
        let name = options.path.as_deref().and_then(|path| Some(path.file_stem()?.display().to_string()));
        let name = name.or(Scenario::built_in_names().next().map(str::to_owned)).unwrap_or_default();
        worker.send(Command::Open(Source::Loaded(name, options.scenario.into())));
        let driver = if graphics.is_hardware() { "" } else { ", a software driver" };
        let app = App::new(
            worker,
            format!("{}{driver}", graphics.adapter.get_info().name),
            options.display,
            options.is_paused,
        );
        let (now, title) = (Instant::now(), String::new());
        Ok(Self {
            window,
            instance,
            surface,
            config,
            is_configured: false,
            graphics,
            renderer,
            input,
            app,
            title,
            next_frame: Some(now),
            earliest_frame: now,
        })
    }

    fn draw_within(&mut self, delay: Duration) {
        let wanted = Instant::now().checked_add(delay).map(|wanted| wanted.max(self.earliest_frame));
        self.next_frame = self.next_frame.into_iter().chain(wanted).min();
    }

    /// Sets the surface up for the window's size, if it can be done now, and says whether it is ready.
    fn fit_surface(&mut self) -> bool {
        let largest = self.graphics.device.limits().max_texture_dimension_2d;
        let [width, height] = <[u32; 2]>::from(self.window.inner_size()).map(|side| side.min(largest));
        self.is_configured &= (width, height) == (self.config.width, self.config.height);
        let is_wanted = !self.is_configured && width > 0 && height > 0;
        if self.app.worker.reserve_device(is_wanted) && is_wanted {
            (self.config.width, self.config.height, self.is_configured) = (width, height, true);
            self.surface.configure(&self.graphics.device, &self.config);
            self.app.worker.reserve_device(false);
        } else if is_wanted {
            self.draw_within(RETRY_DELAY);
        }
        self.is_configured
    }

    fn next_texture(&mut self) -> Result<Option<wgpu::SurfaceTexture>, Failure> {
        use wgpu::CurrentSurfaceTexture as Current;

        if !self.fit_surface() {
            return Ok(None);
        }
        match self.surface.get_current_texture() {
            Current::Success(texture) | Current::Suboptimal(texture) => return Ok(Some(texture)),
            Current::Timeout | Current::Occluded => {}
            Current::Outdated | Current::Validation => self.is_configured = false,
            Current::Lost => {
                (self.surface, self.is_configured) = (self.instance.create_surface(self.window.clone())?, false)
            }
        }
        self.draw_within(20 * RETRY_DELAY);
        self.graphics.check().map(|()| None)
    }

    fn draw(&mut self, event_loop: &ActiveEventLoop) -> Result<(), Failure> {
        if self.app.worker.has_died() {
            return Err("the simulation stopped on a fault of its own".into());
        }
        // Input waits for a frame that can be shown.
        let Some(texture) = self.next_texture()? else { return Ok(()) };
        let clock = Instant::now();
        let input = self.input.take_egui_input(&self.window);
        let mut output = self.renderer.context.run_ui(input, |ui| self.app.update(ui, &self.renderer.pipelines));
        self.input.handle_platform_output(&self.window, std::mem::take(&mut output.platform_output));
        let viewport = output.viewport_output.remove(&ViewportId::ROOT);
        self.renderer.paint(output, &texture.texture);
        self.window.pre_present_notify();
        self.graphics.queue.present(texture);
        tracing::trace!(ms = clock.elapsed().as_secs_f32() * 1e3, "drew a frame");
        self.app.frame_time = (3 * self.app.frame_time + clock.elapsed()) / 4;

        self.earliest_frame =
            Instant::now() + if self.graphics.is_hardware() { Duration::ZERO } else { SOFTWARE_FRAME_GAP };
        if let Some(viewport) = viewport {
            self.draw_within(viewport.repaint_delay);
            if viewport.commands.contains(&ViewportCommand::Close) {
                event_loop.exit();
            }
        }
        if let Some(frame) = self.app.frame.as_ref().filter(|frame| frame.name != self.title) {
            self.title.clone_from(&frame.name);
            self.window.set_title(&format!("{} – Throng", self.title));
        }
        self.graphics.check()
    }
}
