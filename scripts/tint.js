// Has the browser compile each entry point of the kernels on its page, and logs the outcome for check-drivers.

/**
 * @param {GPUDevice} device
 * @param {Element} kernel
 * @returns {Promise<(string | null)[]>} For each entry point, why it does not compile, or null.
 */
async function compile(device, kernel) {
  const code = kernel.textContent ?? "";
  const module = device.createShaderModule({ code });
  const { messages } = await module.getCompilationInfo();
  if (messages.length > 0) {
    return messages.map(({ lineNum, message }) => `${kernel.id}, line ${lineNum - 1}: ${message}`);
  }
  const entryPoints = [...code.matchAll(/@compute[^{]*?fn (\w+)/g)].map((found) => found[1]);
  return Promise.all(
    entryPoints.map((entryPoint) =>
      device.createComputePipelineAsync({ layout: "auto", compute: { module, entryPoint } }).then(
        () => null,
        (fault) => `${kernel.id}, ${entryPoint}: ${fault}`,
      ),
    ),
  );
}

/** @returns {Promise<void>} */
async function compileAll() {
  const device = await (await navigator.gpu.requestAdapter())?.requestDevice();
  if (!device) {
    throw new Error("the browser has no adapter");
  }
  const kernels = [...document.querySelectorAll('script[type="text/wgsl"]')];
  const outcomes = (await Promise.all(kernels.map((kernel) => compile(device, kernel)))).flat();
  const faults = outcomes.filter((outcome) => outcome !== null);
  for (const fault of faults) {
    console.log(`Tint: ${fault.replaceAll("\n", " ")}`);
  }
  console.log(`Tint: done; ${outcomes.length - faults.length} entry points compiled, and ${faults.length} failed.`);
}

compileAll().catch((fault) => console.log(`Tint: done; ${fault}`));
