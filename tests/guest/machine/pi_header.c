// SPDX-License-Identifier: MIT OR GPL-2.0
/*
 * Gives a virtual machine the header of a Raspberry Pi 4: a GPIO chip, SPI0, SPI1 and a PWM
 * controller. A model of a DM634 chain hangs on SPI0, with its latch on line 25.
 * /proc/dm634 shows what the chain has latched, as JSON. Written for Linux 6.12.
 */
#include <linux/gpio/driver.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/proc_fs.h>
#include <linux/pwm.h>
#include <linux/seq_file.h>
#include <linux/spi/spi.h>

#define CHIPS 2
#define OUTPUTS (16 * CHIPS)
#define LINES 58
#define LATCH_LINE 25
#define BOOT_FLASH_BUS 10
#define TRIM_PULSES 4 /* Latch pulses, with the clock high, that select the trim register. */

static int leds = 6;
module_param(leds, int, 0644);
MODULE_PARM_DESC(leds, "How many outputs have an LED, counted from the first");
static int open_output = -1;
module_param(open_output, int, 0644);
MODULE_PARM_DESC(open_output, "An output whose LED has failed");
static bool with_spi = true;
module_param(with_spi, bool, 0444);
MODULE_PARM_DESC(with_spi, "Whether the header's SPI buses are turned on");
static bool is_pi_5;
module_param(is_pi_5, bool, 0444);
MODULE_PARM_DESC(is_pi_5, "Takes a Raspberry Pi 5's GPIO label, and adds its boot flash as bus 10");

/* The chain */

struct shift_register {
	u8 bits[16 * OUTPUTS];
	int size;
	int newest;
};

static DEFINE_SPINLOCK(lock);
static struct shift_register data = { .size = 16 * OUTPUTS };
static struct shift_register trim = { .size = 8 * CHIPS };
static u16 levels[OUTPUTS];
static u8 settings[CHIPS]; /* The trim, and in the lowest bit whether shorts are detected. */
static bool clock_is_high;
static int mode_pulses;
static unsigned long latches;

static u8 *bit_at(struct shift_register *reg, int position)
{
	return &reg->bits[(reg->newest + position) % reg->size];
}

static int word_at(struct shift_register *reg, int index, int width)
{
	int word = 0;

	for (int bit = 0; bit < width; bit++)
		word |= *bit_at(reg, index * width + bit) << bit;
	return word;
}

/* Shifts one bit in, and returns the bit that leaves the last chip. */
static int shift(int in)
{
	struct shift_register *reg = mode_pulses == TRIM_PULSES ? &trim : &data;
	int out;

	if (mode_pulses != TRIM_PULSES)
		mode_pulses = 0;
	reg->newest = (reg->newest + reg->size - 1) % reg->size;
	out = reg->bits[reg->newest];
	reg->bits[reg->newest] = in;
	return out;
}

/* Takes the new levels, and leaves each output's status and each chip's heat flag in their place. */
static void latch_levels(void)
{
	latches++;
	for (int output = 0; output < OUTPUTS; output++) {
		bool was_lit = levels[output] >> 15;
		bool has_no_led = output == open_output || output >= leds;
		bool detects_opens = !(settings[output / 16] & 1);

		levels[output] = word_at(&data, output, 16);
		*bit_at(&data, output * 16) = !(has_no_led && was_lit && detects_opens);
	}
	for (int chip = 0; chip < CHIPS; chip++)
		*bit_at(&data, chip * 256 + 255) = 1;
}

static void latch_fell(void)
{
	if (mode_pulses == TRIM_PULSES) {
		mode_pulses = 0;
		for (int chip = 0; chip < CHIPS; chip++)
			settings[chip] = word_at(&trim, chip, 8);
	} else if (clock_is_high) {
		mode_pulses++;
	} else {
		latch_levels();
	}
}

/* GPIO */

static bool line_is_high[LINES];
static bool line_is_output[LINES];

static void line_set(struct gpio_chip *chip, unsigned int line, int high)
{
	guard(spinlock_irqsave)(&lock);
	if (line == LATCH_LINE && line_is_high[line] && !high)
		latch_fell();
	line_is_high[line] = high;
}

static int line_get(struct gpio_chip *chip, unsigned int line)
{
	return line_is_output[line] && line_is_high[line];
}

static int line_make_output(struct gpio_chip *chip, unsigned int line, int high)
{
	line_is_output[line] = true;
	line_set(chip, line, high);
	return 0;
}

static int line_make_input(struct gpio_chip *chip, unsigned int line)
{
	line_is_output[line] = false;
	return 0;
}

static int line_direction(struct gpio_chip *chip, unsigned int line)
{
	return line_is_output[line] ? GPIO_LINE_DIRECTION_OUT : GPIO_LINE_DIRECTION_IN;
}

static int line_configure(struct gpio_chip *chip, unsigned int line, unsigned long config)
{
	return 0;
}

static struct gpio_chip gpio = {
	.label = "pinctrl-bcm2711",
	.owner = THIS_MODULE,
	.base = -1,
	.ngpio = LINES,
	.set = line_set,
	.get = line_get,
	.direction_output = line_make_output,
	.direction_input = line_make_input,
	.get_direction = line_direction,
	.set_config = line_configure,
};

/* SPI */

static unsigned long boot_flash_bytes;

/* As on a Raspberry Pi, the clock takes its idle level when a message starts. */
static int start_message(struct spi_controller *controller, struct spi_message *message)
{
	bool idles_high = message->spi->mode & SPI_CPOL;

	if (controller->bus_num != 0)
		return 0;
	guard(spinlock_irqsave)(&lock);
	if (idles_high && !clock_is_high)
		shift(0);
	clock_is_high = idles_high;
	return 0;
}

static int transfer(struct spi_controller *controller, struct spi_device *device,
		    struct spi_transfer *buffers)
{
	const u8 *sent = buffers->tx_buf;
	u8 *received = buffers->rx_buf;

	guard(spinlock_irqsave)(&lock);
	if (controller->bus_num == BOOT_FLASH_BUS)
		boot_flash_bytes += buffers->len;
	for (int index = 0; index < buffers->len; index++) {
		u8 in = sent ? sent[index] : 0;
		u8 out = 0;

		for (int bit = 7; bit >= 0 && controller->bus_num == 0; bit--)
			out |= shift(in >> bit & 1) << bit;
		if (received)
			received[index] = out;
	}
	return 0;
}

static int add_bus(struct device *board, int number)
{
	struct spi_controller *controller = devm_spi_alloc_host(board, 0);
	struct spi_board_info spidev = { .modalias = "dh2228fv", .max_speed_hz = 125000000 };
	int error;

	if (!controller)
		return -ENOMEM;
	controller->bus_num = number;
	controller->num_chipselect = 2;
	controller->bits_per_word_mask = SPI_BPW_MASK(8);
	controller->mode_bits = SPI_CPOL | SPI_CS_HIGH | SPI_NO_CS;
	if (number != 1) /* A Raspberry Pi's SPI1 refuses modes 1 and 3. */
		controller->mode_bits |= SPI_CPHA;
	controller->prepare_message = start_message;
	controller->transfer_one = transfer;
	error = devm_spi_register_controller(board, controller);
	if (error)
		return error;
	return spi_new_device(controller, &spidev) ? 0 : -ENODEV;
}

/* PWM */

static u64 pwm_period_ns; /* Zero while the clock is off. */

static int pwm_change(struct pwm_chip *chip, struct pwm_device *channel,
		      const struct pwm_state *state)
{
	pwm_period_ns = state->enabled ? state->period : 0;
	return 0;
}

static const struct pwm_ops pwm_operations = { .apply = pwm_change };

/* The board */

static int show(struct seq_file *file, void *unused)
{
	seq_printf(file, "{\"latches\": %lu, \"trim\": %d, ", latches, settings[0] >> 1);
	seq_printf(file, "\"pwm_period_ns\": %llu, ", pwm_period_ns);
	seq_printf(file, "\"boot_flash_bytes\": %lu, \"levels\": [", boot_flash_bytes);
	for (int output = 0; output < OUTPUTS; output++)
		seq_printf(file, "%s%d", output ? ", " : "", levels[output]);
	seq_puts(file, "]}\n");
	return 0;
}

static int probe(struct platform_device *board)
{
	int error;

	memset(settings, 95 << 1, sizeof(settings)); /* The datasheet's trim at power-on. */
	if (is_pi_5)
		gpio.label = "pinctrl-rp1";
	gpio.parent = &board->dev;
	error = devm_gpiochip_add_data(&board->dev, &gpio, NULL);
	if (!error && with_spi)
		error = add_bus(&board->dev, 0);
	if (!error && with_spi)
		error = add_bus(&board->dev, 1);
	if (!error && is_pi_5)
		error = add_bus(&board->dev, BOOT_FLASH_BUS);
	return error;
}

static struct platform_driver driver = { .probe = probe, .driver.name = "pi_header" };
static struct platform_device *board, *pwm_device;
static struct pwm_chip *pwm;

static int __init start(void)
{
	platform_driver_register(&driver);
	board = platform_device_register_simple("pi_header", -1, NULL, 0);
	/* The bridge knows a Raspberry Pi's PWM controller by this name. */
	pwm_device = platform_device_register_simple("fe20c000.pwm", -1, NULL, 0);
	pwm = pwmchip_alloc(&pwm_device->dev, 2, 0);
	pwm->ops = &pwm_operations;
	pwmchip_add(pwm);
	proc_create_single("dm634", 0444, NULL, show);
	return 0;
}

static void __exit stop(void)
{
	remove_proc_entry("dm634", NULL);
	pwmchip_remove(pwm);
	pwmchip_put(pwm);
	platform_device_unregister(pwm_device);
	platform_device_unregister(board);
	platform_driver_unregister(&driver);
}

module_init(start);
module_exit(stop);
MODULE_LICENSE("Dual MIT/GPL");
MODULE_DESCRIPTION("A Raspberry Pi's header for a virtual machine");
/* Every guest has a serial port, so udev loads this during the boot, as it loads a Pi's drivers. */
MODULE_ALIAS("acpi*:PNP0501:*");
