// An oRTP peer on loopback: ortp_peer PORT sends a video stream there, with RTCP on the same port.
// Each line of input is a bitrate to ask for by TMMBR. It prints the TMMBR and TMMBN entries that
// oRTP has read, and ends when its input closes.
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include <ortp/ortp.h>

enum { SSRC = 2222, VP8 = 96, FPS = 30, PACKETS_PER_FRAME = 3 };

static void print_limit(const mblk_t *packet) {
	if (!rtcp_is_RTPFB(packet)) return;
	rtcp_rtpfb_type_t type = rtcp_RTPFB_get_type(packet);
	if (type != RTCP_RTPFB_TMMBR && type != RTCP_RTPFB_TMMBN) return;
	rtcp_fb_tmmbr_fci_t *entry = rtcp_RTPFB_tmmbr_get_fci(packet);
	if (entry == NULL) return;
	printf("%s ssrc=%" PRIu32 " bitrate=%" PRIu64 "\n", type == RTCP_RTPFB_TMMBR ? "tmmbr" : "tmmbn",
	       rtcp_fb_tmmbr_fci_get_ssrc(entry), rtcp_RTPFB_tmmbr_get_max_bitrate(packet));
}

static void print_events(OrtpEvQueue *events) {
	for (OrtpEvent *event; (event = ortp_ev_queue_get(events)) != NULL; ortp_event_destroy(event)) {
		if (ortp_event_get_type(event) != ORTP_EVENT_RTCP_PACKET_RECEIVED) continue;
		mblk_t *compound = ortp_event_get_data(event)->packet;
		do print_limit(compound);
		while (rtcp_next_packet(compound));
	}
}

static RtpSession *open_session(int remote_port) {
	PayloadType *vp8 = payload_type_clone(&payload_type_vp8);
	payload_type_set_flag(vp8, PAYLOAD_TYPE_RTCP_FEEDBACK_ENABLED);
	vp8->avpf.trr_interval = 500;
	rtp_profile_set_payload(&av_profile, VP8, vp8);

	RtpSession *session = rtp_session_new(RTP_SESSION_SENDRECV);
	rtp_session_set_ssrc(session, SSRC);
	rtp_session_set_payload_type(session, VP8);
	rtp_session_enable_rtcp_mux(session, TRUE);
	rtp_session_enable_avpf_feature(session, ORTP_AVPF_FEATURE_TMMBR, TRUE);
	rtp_session_set_target_upload_bandwidth(session, 1000000); // it sends no RTCP without one
	if (rtp_session_set_local_addr(session, "127.0.0.1", -1, -1) < 0 ||
	    rtp_session_set_remote_addr_full(session, "127.0.0.1", remote_port, "127.0.0.1", remote_port) < 0) {
		fprintf(stderr, "cannot open a socket on loopback\n");
		exit(1);
	}
	return session;
}

int main(int argc, char **argv) {
	if (argc != 2) {
		fprintf(stderr, "usage: ortp_peer PORT\n");
		return 2;
	}
	setvbuf(stdout, NULL, _IOLBF, 0);
	setvbuf(stdin, NULL, _IONBF, 0);
	ortp_init();
	RtpSession *session = open_session(atoi(argv[1]));
	OrtpEvQueue *events = ortp_ev_queue_new();
	rtp_session_register_event_queue(session, events);
	printf("port %d\n", rtp_session_get_local_port(session));

	static const uint8_t payload[1000];
	for (uint32_t timestamp = 0;; timestamp += 90000 / FPS) {
		for (int i = 1; i <= PACKETS_PER_FRAME; i++) {
			mblk_t *packet = rtp_session_create_packet(session, RTP_FIXED_HEADER_SIZE, payload, sizeof payload);
			rtp_set_markbit(packet, i == PACKETS_PER_FRAME);
			rtp_session_sendm_with_ts(session, packet, timestamp);
		}
		for (mblk_t *packet; (packet = rtp_session_recvm_with_ts(session, timestamp)) != NULL;) freemsg(packet);
		print_events(events);

		char line[32];
		if (poll(&(struct pollfd){.fd = 0, .events = POLLIN}, 1, 1000 / FPS) <= 0) continue;
		if (fgets(line, sizeof line, stdin) == NULL) return 0;
		rtp_session_send_rtcp_fb_tmmbr(session, strtoull(line, NULL, 10));
	}
}
