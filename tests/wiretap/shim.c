/* Answers the spidev and GPIO v2 system calls of the program it is preloaded into.
 * docs/contributing.md describes the environment variables, and wiretap.py the records. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

enum { BUFSIZ_SPI = 4096, BUSES = 16, LINES = 128, FDS = 4096 };
enum { NONE, SPI_DEVICE, GPIO_CHIP, GPIO_REQUEST, BOARD_CHIP };
enum { SPI = 1, SET, GET };

struct header { uint64_t ns; uint8_t kind, mode; uint16_t device; uint32_t value, length; } __attribute__((packed));
struct bus { uint32_t mode, speed_hz; uint8_t *chain; size_t chain_bytes; int latch; };
struct line { int held, level; uint64_t flags; char consumer[GPIO_MAX_NAME_SIZE]; };

static struct { int kind, bus; struct gpio_v2_line_request *request; } fds[FDS];
static struct bus buses[BUSES];
static struct line lines[LINES];
static int log_fd = -1, real_time, on_spi1, on_pi_5;
static const char *socket_path;
static __thread int model_fd = -1;

static const struct gpiochip_info HEADER = {"gpiochip0", "wiretap", LINES},
                                  PI_5_HEADER = {"gpiochip4", "pinctrl-rp1", LINES},
                                  PI_5_BOARD = {"gpiochip0", "gpio-brcmstb@107d508500", 32};

static int fail(int code) { errno = code; return -1; }
static int kind_of(int fd) { return fd >= 0 && fd < FDS ? fds[fd].kind : NONE; }

static void forget_model(void) { model_fd = -1; } /* A forked child asks on a connection of its own. */

__attribute__((constructor)) static void start(void) {
  const char *log = getenv("WIRETAP_LOG"), *chains = getenv("WIRETAP_DM634");
  int bus, chips, latch, used;
  pthread_atfork(NULL, NULL, forget_model);
  socket_path = getenv("WIRETAP_SOCKET");
  real_time = getenv("WIRETAP_REAL_TIME") != NULL;
  on_spi1 = getenv("WIRETAP_AUX") != NULL;
  on_pi_5 = getenv("WIRETAP_PI5") != NULL;
  if (log) log_fd = syscall(SYS_openat, AT_FDCWD, log, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
  for (int i = 0; i < BUSES; i++) buses[i] = (struct bus){.speed_hz = 500000, .latch = -1};
  while (chains && sscanf(chains, " %d:%d:%d%n", &bus, &chips, &latch, &used) == 3 && bus < BUSES) {
    buses[bus].chain = calloc(1, buses[bus].chain_bytes = 32 * chips);
    buses[bus].latch = latch;
    chains += used;
  }
}

/* One connection for each thread, so that a model can stall one bus alone. */
static int ask_model(struct iovec *record, void *answer, size_t answer_bytes) {
  uint8_t code = EIO;
  struct iovec reply[] = {{&code, 1}, {answer, answer_bytes}};
  if (model_fd < 0) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    strncpy(address.sun_path, socket_path, sizeof address.sun_path - 1);
    model_fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    connect(model_fd, (struct sockaddr *)&address, sizeof address);
  }
  if (sendmsg(model_fd, &(struct msghdr){.msg_iov = record, .msg_iovlen = 2}, MSG_NOSIGNAL) < 0) return fail(EIO);
  while (readv(model_fd, reply, 2) < 0 && errno == EINTR) {}
  return code ? fail(code) : 0;
}

static int emit(struct header header, const void *data, void *answer, size_t answer_bytes) {
  struct timespec now;
  struct iovec record[] = {{&header, sizeof header}, {(void *)data, header.length}};
  clock_gettime(CLOCK_MONOTONIC, &now);
  header.ns = now.tv_sec * 1000000000ull + now.tv_nsec;
  if (log_fd >= 0 && writev(log_fd, record, 2) < 0) return -1;
  return socket_path ? ask_model(record, answer, answer_bytes) : 0;
}

static void shift(struct bus *bus, const uint8_t *tx, uint8_t *rx, size_t length) {
  size_t held = bus->chain_bytes, moved = length < held ? length : held;
  memcpy(rx, bus->chain, moved);
  memcpy(rx + moved, tx, length - moved);
  memmove(bus->chain, bus->chain + moved, held - moved);
  memcpy(bus->chain + held - moved, tx + length - moved, moved);
}

static void report_healthy(struct bus *bus) {
  static const uint8_t bits[32] = {128, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1,
                                   0,   1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1};
  uint8_t *restrict chip = bus->chain, *end = chip + bus->chain_bytes;
  for (; chip < end; chip += 32)
    for (int i = 0; i < 32; i++) chip[i] |= bits[i];
}

static int transfer(int number, const uint8_t *tx, uint8_t *rx, size_t length, uint32_t speed_hz) {
  static const uint8_t zeros[BUFSIZ_SPI];
  uint8_t miso[BUFSIZ_SPI];
  size_t asked = length;
  struct bus *bus = &buses[number];
  if (length > BUFSIZ_SPI) return fail(EMSGSIZE);
  if (on_pi_5 && length == 0) return 0;
  if (on_pi_5 && !rx && length > 1 && !bus->chain) length--; /* A write-only transfer returns early. */
  if (!speed_hz) speed_hz = bus->speed_hz;
  if (!tx) tx = zeros;
  if (bus->chain) shift(bus, tx, miso, length);
  else memset(miso, 0, length);
  if (real_time) {
    uint64_t ns = length * 8000000000ull / speed_hz;
    struct timespec left = {ns / 1000000000, ns % 1000000000};
    while (nanosleep(&left, &left) < 0) {}
  }
  if (emit((struct header){0, SPI, bus->mode & 3, number, speed_hz, length}, tx, miso, length) < 0) return -1;
  if (rx) memcpy(rx, miso, length);
  return asked;
}

static int message(int bus, struct spi_ioc_transfer *parts, size_t count) {
  size_t total = 0;
  for (size_t i = 0; i < count; i++) total += parts[i].len;
  if (total > BUFSIZ_SPI) return fail(EMSGSIZE);
  for (struct spi_ioc_transfer *part = parts; part < parts + count; part++) {
    if (part->bits_per_word && part->bits_per_word != 8) return fail(EINVAL);
    if (transfer(bus, (void *)(uintptr_t)part->tx_buf, (void *)(uintptr_t)part->rx_buf, part->len, part->speed_hz) < 0)
      return -1;
  }
  return total;
}

static int set_mode(struct bus *bus, uint32_t mode) {
  if (mode & ~(SPI_MODE_3 | SPI_CS_HIGH | SPI_NO_CS)) return fail(EINVAL);
  if (on_spi1 && (mode & SPI_CPHA)) return fail(EINVAL);
  bus->mode = mode;
  return 0;
}

static int spi_ioctl(int number, unsigned long call, void *arg) {
  struct bus *bus = &buses[number];
  uint8_t *byte = arg;
  uint32_t *word = arg;
  switch (call) {
    case SPI_IOC_RD_MODE: *byte = bus->mode; return 0;
    case SPI_IOC_RD_MODE32: *word = bus->mode; return 0;
    case SPI_IOC_WR_MODE: return set_mode(bus, *byte);
    case SPI_IOC_WR_MODE32: return set_mode(bus, *word);
    case SPI_IOC_RD_LSB_FIRST: *byte = 0; return 0;
    case SPI_IOC_WR_LSB_FIRST: return *byte ? fail(EINVAL) : 0;
    case SPI_IOC_RD_BITS_PER_WORD: *byte = 8; return 0;
    case SPI_IOC_WR_BITS_PER_WORD: return *byte && *byte != 8 ? fail(EINVAL) : 0;
    case SPI_IOC_RD_MAX_SPEED_HZ: *word = bus->speed_hz; return 0;
    case SPI_IOC_WR_MAX_SPEED_HZ: return *word ? (bus->speed_hz = *word, 0) : fail(EINVAL);
  }
  if (_IOC_TYPE(call) != SPI_IOC_MAGIC || _IOC_NR(call) != 0) return fail(ENOTTY);
  return message(number, arg, _IOC_SIZE(call) / sizeof(struct spi_ioc_transfer));
}

static int inverted(int offset) { return !!(lines[offset].flags & GPIO_V2_LINE_FLAG_ACTIVE_LOW); }

static int drive(int offset, int active) {
  int level = active ^ inverted(offset);
  if (!(lines[offset].flags & GPIO_V2_LINE_FLAG_OUTPUT)) return fail(EPERM);
  if (level && !lines[offset].level)
    for (int i = 0; i < BUSES; i++)
      if (buses[i].latch == offset) report_healthy(&buses[i]);
  lines[offset].level = level;
  return emit((struct header){0, SET, 0, offset, level, 0}, NULL, NULL, 0);
}

static int sense(int offset) {
  uint8_t level = 1;
  if (lines[offset].flags & GPIO_V2_LINE_FLAG_OUTPUT) level = lines[offset].level;
  else if (emit((struct header){0, GET, 0, offset, 0, 0}, NULL, &level, 1) < 0) return -1;
  return !!level ^ inverted(offset);
}

static int configure(struct gpio_v2_line_request *request, struct gpio_v2_line_config *config) {
  for (uint32_t i = 0; i < request->num_lines; i++) {
    uint64_t flags = config->flags, values = 0;
    for (int a = config->num_attrs - 1; a >= 0; a--) { /* The first match wins. */
      struct gpio_v2_line_config_attribute *entry = &config->attrs[a];
      if (!(entry->mask >> i & 1)) continue;
      if (entry->attr.id == GPIO_V2_LINE_ATTR_ID_FLAGS) flags = entry->attr.flags;
      if (entry->attr.id == GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES) values = entry->attr.values;
    }
    if (!(flags & (GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_OUTPUT))) continue;
    lines[request->offsets[i]].flags = flags;
    if (flags & GPIO_V2_LINE_FLAG_OUTPUT && drive(request->offsets[i], values >> i & 1) < 0) return -1;
  }
  return 0;
}

static int request_lines(struct gpio_v2_line_request *request) {
  for (uint32_t i = 0; i < request->num_lines; i++) {
    if (request->offsets[i] >= LINES) return fail(EINVAL);
    if (lines[request->offsets[i]].held) return fail(EBUSY);
  }
  if (configure(request, &request->config) < 0) return -1;
  int fd = request->fd = eventfd(0, EFD_CLOEXEC);
  if (fd < 0 || fd >= FDS) return fail(EMFILE);
  for (uint32_t i = 0; i < request->num_lines; i++) {
    lines[request->offsets[i]].held = 1;
    memcpy(lines[request->offsets[i]].consumer, request->consumer, GPIO_MAX_NAME_SIZE);
  }
  fds[fd].request = memcpy(malloc(sizeof *request), request, sizeof *request);
  fds[fd].kind = GPIO_REQUEST;
  return 0;
}

static int chip_ioctl(unsigned long call, void *arg) {
  struct gpio_v2_line_info *info = arg;
  switch (call) {
    case GPIO_GET_CHIPINFO_IOCTL:
      *(struct gpiochip_info *)arg = on_pi_5 ? PI_5_HEADER : HEADER;
      return 0;
    case GPIO_V2_GET_LINEINFO_IOCTL:
      if (info->offset >= LINES) return fail(EINVAL);
      struct line *line = &lines[info->offset];
      snprintf(info->name, sizeof info->name, "GPIO%u", info->offset);
      info->flags = line->held ? line->flags | GPIO_V2_LINE_FLAG_USED : GPIO_V2_LINE_FLAG_INPUT;
      if (line->held) memcpy(info->consumer, line->consumer, GPIO_MAX_NAME_SIZE);
      return 0;
    case GPIO_V2_GET_LINE_IOCTL: return request_lines(arg);
  }
  return fail(EINVAL);
}

static int request_ioctl(struct gpio_v2_line_request *request, unsigned long call, void *arg) {
  struct gpio_v2_line_values *values = arg;
  if (call == GPIO_V2_LINE_SET_CONFIG_IOCTL) return configure(request, arg);
  if (call != GPIO_V2_LINE_SET_VALUES_IOCTL && call != GPIO_V2_LINE_GET_VALUES_IOCTL) return fail(EINVAL);
  if (!values->mask) return fail(EINVAL);
  for (uint32_t i = 0; i < request->num_lines; i++) {
    if (!(values->mask >> i & 1)) continue;
    int reading = call == GPIO_V2_LINE_GET_VALUES_IOCTL;
    int result = reading ? sense(request->offsets[i]) : drive(request->offsets[i], values->bits >> i & 1);
    if (result < 0) return -1;
    if (reading) values->bits = (values->bits & ~(1ull << i)) | (uint64_t)result << i;
  }
  return 0;
}

/* On a Pi 5, the lines of the first chip run the board, and none may be had. */
static int board_chip_ioctl(unsigned long call, void *arg) {
  if (call != GPIO_GET_CHIPINFO_IOCTL) return fail(EBUSY);
  *(struct gpiochip_info *)arg = PI_5_BOARD;
  return 0;
}

int ioctl(int fd, unsigned long call, ...) {
  va_list list;
  va_start(list, call);
  void *arg = va_arg(list, void *);
  va_end(list);
  switch (kind_of(fd)) {
    case SPI_DEVICE: return spi_ioctl(fds[fd].bus, (uint32_t)call, arg);
    case GPIO_CHIP: return chip_ioctl((uint32_t)call, arg);
    case BOARD_CHIP: return board_chip_ioctl((uint32_t)call, arg);
    case GPIO_REQUEST: return request_ioctl(fds[fd].request, (uint32_t)call, arg);
  }
  return syscall(SYS_ioctl, fd, call, arg);
}

int open(const char *path, int flags, ...) {
  va_list list;
  va_start(list, flags);
  int fd = syscall(SYS_openat, AT_FDCWD, path, flags, va_arg(list, int)), bus;
  va_end(list);
  if (fd < 0 || fd >= FDS) return fd;
  fds[fd].kind = NONE;
  if (!strcmp(path, "/dev/gpiochip0")) fds[fd].kind = on_pi_5 ? BOARD_CHIP : GPIO_CHIP;
  if (!strcmp(path, "/dev/gpiochip4") && on_pi_5) fds[fd].kind = GPIO_CHIP;
  if (sscanf(path, "/dev/spidev%d.", &bus) == 1 && bus >= 0 && bus < BUSES) fds[fd].kind = SPI_DEVICE, fds[fd].bus = bus;
  return fd;
}
int open64(const char *path, int flags, ...) __attribute__((alias("open")));
int __open_2(const char *path, int flags) { return open(path, flags, 0); }

ssize_t write(int fd, const void *data, size_t length) {
  return kind_of(fd) == SPI_DEVICE ? transfer(fds[fd].bus, data, NULL, length, 0) : syscall(SYS_write, fd, data, length);
}

ssize_t read(int fd, void *data, size_t length) {
  return kind_of(fd) == SPI_DEVICE ? transfer(fds[fd].bus, NULL, data, length, 0) : syscall(SYS_read, fd, data, length);
}

int close(int fd) {
  if (kind_of(fd) == GPIO_REQUEST) {
    for (uint32_t i = 0; i < fds[fd].request->num_lines; i++) lines[fds[fd].request->offsets[i]].held = 0;
    free(fds[fd].request);
  }
  if (kind_of(fd)) fds[fd].kind = NONE;
  return syscall(SYS_close, fd);
}
