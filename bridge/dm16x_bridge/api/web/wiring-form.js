// Asks which chip is wired how, beside a picture of the wires. It is set-up's first step.

import { h, select, setText } from "./dom.js";
import { headerPicture } from "./header-picture.js";

const PIN_NAMES = { latch: "Latch", select: "Select", reset: "Reset", enable: "Enable" };
const SHIELD = "colors-shield";
const FIRST_BUS = "/dev/spidev0.0";
const AS_IN_FILE = "as-in-file";
const SHIELD_WIRING =
  "The Colors Shield drives an 8 × 8 RGB matrix. The picture names the pins of its Arduino " +
  "header. It runs on 5 V, so put a 74AHCT buffer between the Pi and each signal pin. Give each " +
  "row's pin 10 kΩ to ground.";
const chipWiring = (ohms) =>
  "The numbers in brackets are the chip's pins. Run it on 3.3 V, with 100 nF across its supply " +
  `and ${ohms / 1000} kΩ from each REXT pin to ground, for about 20 mA. Each LED goes from its ` +
  "own supply's plus through a resistor to an output. Join that supply's ground to the Pi's.";

const busOf = (device) => device.replace(/\.\d+$/, "");
const numberInput = (attributes) => h("input", { type: "number", required: true, ...attributes });

// Builds the form. `machine` is the answer to GET setup, and `earlier` is what the form held
// before, if anything. `start(choices)` returns the handler for its submission.
export function wiringForm(machine, earlier, start) {
  const boards = { ...machine.chips, ...machine.boards };
  const chains = Object.entries(machine.chains);
  const named = (entries) => entries.map(([id, { name }]) => [id, name]);
  const chain = select([...named(chains), ["", "A new chain"]]);
  const board = select(named(Object.entries(boards)));
  const bus = h("select", { required: true });
  const pins = Object.fromEntries(
    Object.keys(PIN_NAMES).map((pin) => [pin, numberInput({ min: 0, max: 65535 })]),
  );
  const clock = select([
    ["oscillator", "An oscillator"],
    ["pi", "The Pi's PWM"],
  ]);
  const megahertz = numberInput({ min: 0.001, max: 1000, step: "any" });
  const chips = numberInput({ min: 1, max: 4096 });
  const readback = h("input", { type: "checkbox" });
  const thorough = h("input", { type: "checkbox" });
  const picture = h("div");
  const wiring = h("p");
  const clockNote = h("p", { class: "dim" });
  const busNote = h("p", { class: "dim" });
  const keepsNote = h("p", { class: "dim" }, "Detect keeps this chain's settings and lights.");

  const labels = new Map();
  function labelled(name, input) {
    const label = h("label", {}, name, input);
    labels.set(input, label);
    return label;
  }
  function checkbox(name, input) {
    const label = h("label", { class: "check row" }, input, name);
    labels.set(input, label);
    return label;
  }
  function offer(input, isOffered) {
    input.disabled = !isOffered;
    labels.get(input).hidden = !isOffered;
  }

  const fields = [
    labelled("Chain", chain),
    labelled("Chip or board", board),
    labelled("Bus", bus),
    ...Object.entries(PIN_NAMES).map(([pin, name]) => labelled(`${name} GPIO`, pins[pin])),
    labelled("Clock on GCK", clock),
    labelled("Oscillator, MHz", megahertz),
    labelled("Number of chips", chips),
  ];
  const words = h(
    "div",
    { class: "stack" },
    machine.spi_advice && h("p", { class: "notice info" }, `SPI is off. ${machine.spi_advice}`),
    h("div", { class: "fields" }, fields),
    checkbox("The last chip's output is wired to MISO", readback),
    checkbox("Check thoroughly, for a chip report", thorough),
    wiring,
    clockNote,
    busNote,
    h("div", { class: "row" }, h("button", { class: "primary" }, "Detect"), keepsNote),
  );
  const form = h("form", { class: "halves" }, words, picture);

  // Offers the buses that exist and are free. It never chooses "simulated" by itself.
  function fillBuses(wanted) {
    const others = chains.filter(([id]) => id !== chain.value).map(([, other]) => busOf(other.spi));
    const free = machine.buses.filter((device) => !others.includes(busOf(device)));
    const inFile = machine.chains[chain.value]?.spi;
    const options = free.map((device) => [device, device]);
    const isPresent = inFile === "bitbang" || free.map(busOf).includes(inFile && busOf(inFile));
    if (isPresent && !free.includes(inFile)) options.unshift([AS_IN_FILE, inFile]);
    options.push(["simulated", "Simulated, with no hardware"]);
    const usual = inFile ? isPresent && AS_IN_FILE : free[0];
    const chosen = [wanted, usual].find((device) => options.some(([value]) => value === device));
    if (!chosen) options.unshift(["", "Choose a bus"]);
    bus.replaceChildren(...options.map(([value, text]) => h("option", { value }, text)));
    bus.value = chosen ?? "";
  }

  // Fills in the pins and the clock: as `stated`, or else as is usual for the board.
  function fillBoard(stated = {}) {
    const usual = boards[board.value];
    const gpios = stated.pins && stated.spi !== "simulated" ? stated.pins : usual.pins;
    for (const [pin, input] of Object.entries(pins)) input.value = gpios[pin] ?? "";
    const canUsePi = !machine.pi_clock_advice;
    clock.options[1].disabled = !canUsePi && stated.pwm_clock !== "pi";
    const usesPi = stated.pwm_clock ? stated.pwm_clock === "pi" : canUsePi;
    clock.value = usesPi ? "pi" : "oscillator";
    megahertz.value = typeof stated.pwm_clock === "number" ? stated.pwm_clock / 1e6 : 16;
  }

  function fillChain(stated = { chip: "dm634" }) {
    board.value = stated.chip;
    readback.checked = stated.readback ?? true;
    chips.value = stated.count ?? 1;
    fillBuses(stated.spi);
    fillBoard(stated);
  }

  function showWhatApplies() {
    const chosen = boards[board.value];
    const isShield = board.value === SHIELD;
    const isReal = bus.value !== "simulated";
    offer(chain, chains.length > 0);
    for (const [pin, input] of Object.entries(pins)) {
      offer(input, isReal && pin in chosen.pins);
      input.required = !chosen.optional_pins.includes(pin);
      input.placeholder = input.required ? "" : "Not wired";
    }
    offer(clock, isReal && chosen.needs_clock);
    offer(megahertz, !clock.disabled && clock.value === "oscillator");
    offer(readback, isReal && !isShield);
    offer(chips, !isShield && !(isReal && readback.checked));
    keepsNote.hidden = !chain.value;
    setText(wiring, isShield ? SHIELD_WIRING : chipWiring(chosen.rext_ohms));
    setText(clockNote, (!clock.disabled && machine.pi_clock_advice) || "");
    const isPictured = !isReal || !bus.value || bus.value in machine.bus_gpios;
    setText(busNote, isPictured ? "" : "The picture shows the pins of the first bus.");
    picture.replaceChildren(headerPicture(chosen.wires.flatMap(asWired)));
  }

  // Moves a wire of the usual picture to where the form has it, or leaves it out.
  function asWired(wire) {
    const onBus = (machine.bus_gpios[bus.value] ?? machine.bus_gpios[FIRST_BUS])[wire.role];
    if (wire.role === "data_in" && !readback.checked) return [];
    if (wire.role === "pwm_clock" && clock.value !== "pi") return [];
    if (onBus) return [{ ...wire, pin: machine.header_pins[onBus] }];
    if (!(wire.role in pins)) return [wire];
    const gpio = pins[wire.role].value;
    const pin = machine.header_pins[gpio];
    return pin ? [{ ...wire, pin, on_pi: `GPIO ${gpio}` }] : [];
  }

  // Returns the form's values, as the body of the request that starts set-up.
  function choices() {
    const offered = (input, value) => (input.disabled ? undefined : value);
    const wired = Object.entries(pins).filter(([, input]) => !input.disabled);
    return {
      chain: chain.value || undefined,
      chip: board.value,
      spi: bus.value === AS_IN_FILE ? undefined : bus.value,
      pins: Object.fromEntries(wired.map(([pin, { value }]) => [pin, value ? +value : null])),
      pwm_clock: offered(clock, clock.value === "pi" ? "pi" : megahertz.value * 1e6),
      readback: offered(readback, readback.checked),
      count: offered(chips, +chips.value),
      thorough: thorough.checked,
    };
  }

  const canResume = earlier && (!earlier.chain || earlier.chain in machine.chains);
  if (canResume) chain.value = earlier.chain ?? "";
  thorough.checked = Boolean(earlier?.thorough);
  fillChain(canResume ? earlier : machine.chains[chain.value]);
  showWhatApplies();
  chain.onchange = () => fillChain(machine.chains[chain.value]);
  board.onchange = () => {
    const inFile = machine.chains[chain.value];
    fillBoard(inFile?.chip === board.value ? inFile : {});
  };
  form.onchange = showWhatApplies;
  form.onsubmit = (event) => start(choices())(event);
  return form;
}
