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

use super::draw::graphics::Graphics;
use super::draw::look::Look;
use super::draw::screen::Screen;
use super::play::messages::{Command, Source};
use super::play::worker::Worker;
use super::ui::{App, Departure};
use crate::output::Failure;

const USUAL_SIZE: LogicalSize<u32> = LogicalSize::new(1360, 820);
/// A software driver draws on the cores that the simulation needs, so it rests this long between frames.
const SOFTWARE_REST: Duration = Duration::from_millis(15);
/// How soon to try again when the surface is not ready.
const RETRY: Duration = Duration::from_millis(5);

/// What the window opens with.
pub(crate) struct Opening {
    pub settings: Settings,
    pub scenario: Scenario,
    /// Where it came from; none for the demo.
    pub path: Option<PathBuf>,
    /// One for each pane; none for the scenario's own.
    pub methods: Vec<Option<Method>>,
    pub look: Look,
    pub size: Option<[u32; 2]>,
    pub is_paused: bool,
}

pub(crate) fn show(opening: Opening) -> Result<(), Failure> {
    let event_loop = EventLoop::with_user_event().build().map_err(|_| {
        "there is no display to open a window on; without one, use `throng run --picture FILE.png` or `throng run --record FILE.gif`"
    })?;
    let mut host = Host { opening: Some(opening), proxy: event_loop.create_proxy(), shown: None, outcome: Ok(()) };
    event_loop.run_app(&mut host)?;
    host.outcome
}

struct Host {
    opening: Option<Opening>,
    proxy: EventLoopProxy<()>,
    shown: Option<Shown>,
    outcome: Result<(), Failure>,
}

impl Host {
    fn note(&mut self, event_loop: &ActiveEventLoop, outcome: Result<(), Failure>) {
        if outcome.is_err() && self.outcome.is_ok() {
            self.outcome = outcome;
            event_loop.exit();
        }
    }
}

impl ApplicationHandler for Host {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let Some(opening) = self.opening.take() else { return };
        let outcome = Shown::open(event_loop, opening, self.proxy.clone()).map(|shown| self.shown = Some(shown));
        self.note(event_loop, outcome);
    }

    fn user_event(&mut self, _: &ActiveEventLoop, (): ()) {
        self.shown.iter_mut().for_each(|shown| shown.draw_within(Duration::ZERO));
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(shown) = &mut self.shown else { return };
        match event {
            WindowEvent::CloseRequested if shown.app.frame.as_ref().is_some_and(|frame| frame.is_unsaved) => {
                shown.app.leave(shown.input.egui_ctx(), Departure::Quit);
                shown.draw_within(Duration::ZERO);
            }
            WindowEvent::CloseRequested | WindowEvent::Destroyed => event_loop.exit(),
            WindowEvent::RedrawRequested => {
                let outcome = shown.draw(event_loop);
                self.note(event_loop, outcome);
            }
            event if shown.input.on_window_event(&shown.window, &event).repaint => shown.draw_within(Duration::ZERO),
            _ => {}
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        let Some(shown) = &mut self.shown else { return };
        if shown.due.take_if(|due| *due <= Instant::now()).is_some() {
            // A hidden window may get no redraw, and the worker must not be kept waiting for one.
            shown.fit_surface();
            shown.window.request_redraw();
        }
        event_loop.set_control_flow(shown.due.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.shown.take().into_iter().for_each(|shown| shown.app.worker.finish());
    }
}

struct Shown {
    window: Arc<Window>,
    instance: wgpu::Instance,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    /// Whether the surface is set up for the size in `config`.
    is_configured: bool,
    graphics: Graphics,
    screen: Screen,
    input: egui_winit::State,
    app: App,
    title: String,
    /// When the next frame is wanted, and the soonest that it may come.
    due: Option<Instant>,
    rested: Instant,
}

impl Shown {
    fn open(event_loop: &ActiveEventLoop, opening: Opening, proxy: EventLoopProxy<()>) -> Result<Self, Failure> {
        let size = opening.size.map_or(Size::from(USUAL_SIZE), |size| PhysicalSize::<u32>::from(size).into());
        let window = Arc::new(
            event_loop.create_window(Window::default_attributes().with_title("Throng").with_inner_size(size))?,
        );
        let display = Box::new(event_loop.owned_display_handle());
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_with_display_handle_from_env(display));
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

        let screen = Screen::new(&graphics, config.format);
        let (scale, largest) =
            (window.scale_factor() as f32, graphics.device.limits().max_texture_dimension_2d as usize);
        let input =
            egui_winit::State::new(screen.context.clone(), ViewportId::ROOT, &window, Some(scale), None, Some(largest));

        let wake = move || _ = proxy.send_event(());
        let worker = Worker::start(graphics.clone(), opening.settings, opening.methods, opening.look.clone(), wake)?;
        let name = opening.path.as_deref().and_then(|path| Some(path.file_stem()?.display().to_string()));
        let name = name.or(Scenario::built_in_names().next().map(str::to_owned)).unwrap_or_default();
        worker.send(Command::Open(Source::Loaded(name, opening.scenario.into())));
        let driver = if graphics.is_hardware() { "" } else { ", a software driver" };
        let app =
            App::new(worker, format!("{}{driver}", graphics.adapter.get_info().name), opening.look, opening.is_paused);
        let (now, title) = (Instant::now(), String::new());
        Ok(Self {
            window,
            instance,
            surface,
            config,
            is_configured: false,
            graphics,
            screen,
            input,
            app,
            title,
            due: Some(now),
            rested: now,
        })
    }

    fn draw_within(&mut self, delay: Duration) {
        let wanted = Instant::now().checked_add(delay).map(|wanted| wanted.max(self.rested));
        self.due = self.due.into_iter().chain(wanted).min();
    }

    /// Sets the surface up for the window's size, if it can be done now, and says whether it is ready.
    fn fit_surface(&mut self) -> bool {
        let largest = self.graphics.device.limits().max_texture_dimension_2d;
        let [width, height] = <[u32; 2]>::from(self.window.inner_size()).map(|side| side.min(largest));
        self.is_configured &= (width, height) == (self.config.width, self.config.height);
        let is_wanted = !self.is_configured && width > 0 && height > 0;
        if self.app.worker.hold(is_wanted) && is_wanted {
            (self.config.width, self.config.height, self.is_configured) = (width, height, true);
            self.surface.configure(&self.graphics.device, &self.config);
            self.app.worker.hold(false);
        } else if is_wanted {
            self.draw_within(RETRY);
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
        self.draw_within(20 * RETRY);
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
        let mut output = self.screen.context.run_ui(input, |ui| self.app.update(ui, &self.screen.layers));
        self.input.handle_platform_output(&self.window, std::mem::take(&mut output.platform_output));
        let wishes = output.viewport_output.remove(&ViewportId::ROOT);
        self.screen.paint(output, &texture.texture);
        self.window.pre_present_notify();
        self.graphics.queue.present(texture);
        self.app.frame_time = (3 * self.app.frame_time + clock.elapsed()) / 4;

        self.rested = Instant::now() + if self.graphics.is_hardware() { Duration::ZERO } else { SOFTWARE_REST };
        if let Some(wishes) = wishes {
            self.draw_within(wishes.repaint_delay);
            if wishes.commands.contains(&ViewportCommand::Close) {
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
