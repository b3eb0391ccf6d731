/* The libusb functions that libhackrf calls, in front of the emulated radios. */
#include "model.h"
#include "stream.h"
#include "requests.h"
#include "files.h"

/* ---- libusb: devices ---- */

static bool present(libusb_device *d)
{
	pthread_mutex_lock(&lock);
	advance(d);
	bool yes = !d->unplugged;
	pthread_mutex_unlock(&lock);
	return yes;
}

int libusb_init(libusb_context **context)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	pthread_once(&once, power_on);
	if (context)
		*context = (libusb_context *)&cfg;
	return 0;
}

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list)
{
	ssize_t n = 0;
	*list = must(calloc(COUNT(radios) + 1, sizeof **list));
	for (int i = 0; i < cfg.devices; i++)
		if (present(&radios[i]))
			(*list)[n++] = &radios[i];
	return n;
}

int libusb_get_device_descriptor(libusb_device *d, struct libusb_device_descriptor *out)
{
	*out = (struct libusb_device_descriptor){
		.bLength = LIBUSB_DT_DEVICE_SIZE, .bDescriptorType = LIBUSB_DT_DEVICE, .bcdUSB = 0x200,
		.bMaxPacketSize0 = 64, .idVendor = VENDOR, .idProduct = PRODUCT, .bcdDevice = cfg.api,
		.iSerialNumber = 4, .bNumConfigurations = 1};
	return 0;
}

int libusb_get_active_config_descriptor(libusb_device *d, struct libusb_config_descriptor **out)
{
	static struct libusb_config_descriptor config = {.bNumInterfaces = 1, .bConfigurationValue = 1};
	*out = &config;
	return 0;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *h, uint8_t index, unsigned char *out, int size)
{
	if (index != 4 || size < 1)
		return LIBUSB_ERROR_INVALID_PARAM;
	snprintf((char *)out, size, "%s", h->radio->serial);
	return strlen((char *)out);
}

int libusb_open(libusb_device *d, libusb_device_handle **out)
{
	if (!present(d))
		return LIBUSB_ERROR_NO_DEVICE;
	if (cfg.denied)
		return LIBUSB_ERROR_ACCESS;
	*out = must(malloc(sizeof **out));
	(*out)->radio = d;
	return 0;
}

libusb_device_handle *libusb_open_device_with_vid_pid(libusb_context *context, uint16_t vendor, uint16_t product)
{
	libusb_device_handle *h;
	for (int i = 0; i < cfg.devices && vendor == VENDOR && product == PRODUCT; i++)
		if (present(&radios[i]))
			return libusb_open(&radios[i], &h) ? NULL : h;
	return NULL;
}

int libusb_claim_interface(libusb_device_handle *h, int interface)
{
	pthread_mutex_lock(&lock);
	bool busy = cfg.busy || (h->radio->owner && h->radio->owner != h);
	if (!busy)
		h->radio->owner = h;
	pthread_mutex_unlock(&lock);
	return busy ? LIBUSB_ERROR_BUSY : 0;
}

int libusb_release_interface(libusb_device_handle *h, int interface)
{
	libusb_device *d = h->radio;
	pthread_mutex_lock(&lock);
	if (d->owner == h) {
		advance(d);
		while (d->queue)
			complete(d, d->queue, LIBUSB_TRANSFER_CANCELLED);
		d->owner = NULL;
	}
	pthread_mutex_unlock(&lock);
	return 0;
}

void libusb_close(libusb_device_handle *h)
{
	if (!h)
		return;
	libusb_release_interface(h, 0);
	free(h);
	save();
}

int libusb_get_configuration(libusb_device_handle *h, int *config)
{
	*config = 1;
	return 0;
}

void libusb_exit(libusb_context *context) { save(); }
void libusb_free_device_list(libusb_device **list, int unref) { free(list); }
void libusb_free_config_descriptor(struct libusb_config_descriptor *config) {}
libusb_device *libusb_get_device(libusb_device_handle *h) { return h->radio; }
libusb_device *libusb_get_parent(libusb_device *d) { return NULL; }
uint8_t libusb_get_bus_number(libusb_device *d) { return d->index + 1; }
int libusb_set_configuration(libusb_device_handle *h, int config) { return 0; }
int libusb_kernel_driver_active(libusb_device_handle *h, int interface) { return 0; }
int libusb_detach_kernel_driver(libusb_device_handle *h, int interface) { return LIBUSB_ERROR_NOT_FOUND; }

const char *libusb_strerror(int code)
{
	switch (code) {
	case LIBUSB_SUCCESS: return "Success";
	case LIBUSB_ERROR_INVALID_PARAM: return "Invalid parameter";
	case LIBUSB_ERROR_ACCESS: return "Access denied (insufficient permissions)";
	case LIBUSB_ERROR_NO_DEVICE: return "No such device (it may have been disconnected)";
	case LIBUSB_ERROR_NOT_FOUND: return "Entity not found";
	case LIBUSB_ERROR_BUSY: return "Resource busy";
	case LIBUSB_ERROR_PIPE: return "Pipe error";
	default: return "Other error";
	}
}

/* ---- libusb: transfers ---- */

int libusb_control_transfer(libusb_device_handle *h, uint8_t type, uint8_t number, uint16_t value,
			    uint16_t index, unsigned char *buffer, uint16_t length, unsigned int timeout)
{
	libusb_device *d = h->radio;
	bool in = type & LIBUSB_ENDPOINT_IN;
	uint8_t data[64] = {0};
	int result = LIBUSB_ERROR_NO_DEVICE;

	if (in_callback)
		return LIBUSB_ERROR_BUSY;
	if (!in && length)
		memcpy(data, buffer, MIN(length, sizeof data));

	pthread_mutex_lock(&lock);
	advance(d);
	while (cfg.deaf && d->hang_time)
		pthread_cond_wait(&changed, &lock);
	if (!d->unplugged) {
		int64_t arg;
		int n = serve(d, number, value, index, data, &arg);
		log_request(d, number, arg, n >= 0);
		result = n < 0 ? LIBUSB_ERROR_PIPE : in ? MIN(n, length) : length;
		if (in && result > 0)
			memcpy(buffer, data, result);
		pthread_cond_broadcast(&changed);
		/* The answer queues behind callbacks that are already due. */
		for (int64_t turn = completed; dispatching && called_back < turn;)
			pthread_cond_wait(&changed, &lock);
	}
	pthread_mutex_unlock(&lock);
	if (number == 1)
		save();
	if (number == 1 && value == RX)
		usleep(1000 * setting("VHACKRF_SLOW_START_MS", 0));
	return result;
}

/* Only CPLD programming uses this call. */
int libusb_bulk_transfer(libusb_device_handle *h, unsigned char endpoint, unsigned char *data, int length,
			 int *transferred, unsigned int timeout)
{
	return LIBUSB_ERROR_NOT_SUPPORTED;
}

struct libusb_transfer *libusb_alloc_transfer(int iso_packets)
{
	struct job *j = calloc(1, sizeof *j);
	return j ? &j->usb : NULL;
}

void libusb_free_transfer(struct libusb_transfer *t)
{
	if (!t)
		return;
	struct job *j = job_of(t);
	pthread_mutex_lock(&lock);
	if (j->state == QUEUED)
		complete(t->dev_handle->radio, j, LIBUSB_TRANSFER_CANCELLED);
	if (j->state == DONE) {
		detach(&done, j);
		called_back++;
	}
	pthread_mutex_unlock(&lock);
	if (t->flags & LIBUSB_TRANSFER_FREE_BUFFER)
		free(t->buffer);
	free(j);
}

int libusb_submit_transfer(struct libusb_transfer *t)
{
	libusb_device *d = t->dev_handle->radio;
	struct job *j = job_of(t);
	int result = 0;

	pthread_mutex_lock(&lock);
	advance(d);
	if (j->state != IDLE) {
		result = LIBUSB_ERROR_BUSY;
	} else if (d->unplugged) {
		result = LIBUSB_ERROR_NO_DEVICE;
	} else if (t->length <= 0 || (t->endpoint != EP_TX && t->endpoint != EP_RX)) {
		result = LIBUSB_ERROR_INVALID_PARAM;
	} else {
		t->actual_length = 0;
		j->state = QUEUED;
		append(&d->queue, j);
		pthread_cond_broadcast(&changed);
	}
	pthread_mutex_unlock(&lock);
	return result;
}

int libusb_cancel_transfer(struct libusb_transfer *t)
{
	struct job *j = job_of(t);
	pthread_mutex_lock(&lock);
	if (j->state == QUEUED)
		advance(t->dev_handle->radio);
	bool queued = j->state == QUEUED;
	if (queued)
		complete(t->dev_handle->radio, j, LIBUSB_TRANSFER_CANCELLED);
	pthread_mutex_unlock(&lock);
	return queued ? 0 : LIBUSB_ERROR_NOT_FOUND;
}

/* Runs the callbacks that are due, in order, on one thread at a time. */
static void dispatch(void)
{
	dispatching = in_callback = true;
	for (int64_t turn = completed; done && called_back < turn; called_back++) {
		struct job *j = done;
		done = j->next;
		j->state = IDLE;
		pthread_mutex_unlock(&lock);
		j->usb.callback(&j->usb);
		pthread_mutex_lock(&lock);
		pthread_cond_broadcast(&changed);
	}
	dispatching = in_callback = false;
}

int libusb_handle_events_timeout(libusb_context *context, struct timeval *timeout)
{
	int64_t deadline = now() + timeout->tv_sec * 1000 * MS + timeout->tv_usec * 1000;

	pthread_mutex_lock(&lock);
	for (;;) {
		int64_t wait = deadline - now();
		for (int i = 0; i < cfg.devices; i++) {
			int64_t quiet = poll_radio(&radios[i]);
			wait = MIN(wait, quiet);
		}
		if (done && !dispatching) {
			dispatch();
			break;
		}
		if (interrupted || now() >= deadline)
			break;
		int64_t until = now() + wait;
		pthread_cond_timedwait(&changed, &lock, &(struct timespec){until / (1000 * MS), until % (1000 * MS)});
	}
	interrupted = false;
	pthread_mutex_unlock(&lock);
	return 0;
}

void libusb_interrupt_event_handler(libusb_context *context)
{
	pthread_mutex_lock(&lock);
	interrupted = true;
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
}
